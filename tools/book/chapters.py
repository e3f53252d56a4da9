"""A committed chapter, rearranged for a reader who has no Python."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from nbformat.v4 import new_markdown_cell

from ordalt.reporting import catalog
from tools.book.frames import flip_book


def as_chapter(name: str, frames: Path) -> Any:
    """Plumbing is folded, widgets get frames, and each solution is folded under its exercise."""
    notebook = catalog.load(name)
    solutions, number = defaultdict(list), ""
    for cell in notebook.cells:
        if catalog.tagged(cell, "solution"):
            heading = re.match(r"\*\*(\d\.\d+)\.\*\* ", cell.source)
            if heading:
                number, cell.source = heading[1], cell.source[heading.end() :]
            solutions[number].append(cell)

    cells, waiting = [], []
    for cell in notebook.cells:
        if exercise := re.search(r"\*\*Exercise (\d\.\d+)\.\*\*", cell.source):
            cells += waiting
            cell.source = re.sub(r"Replace each `None`.*", _HOW_TO_ANSWER, cell.source)
            waiting = _folded(f"Solution to {exercise[1]}", solutions[exercise[1]])
        is_blank = cell.source.startswith("answer = None") or catalog.tagged(cell, "proof")
        if not (is_blank or catalog.tagged(cell, "solution")):
            if waiting and cell.cell_type == "code":
                cell.outputs = []  # an empty function, "not answered yet"
            cells.append(cell)
        if catalog.tagged(cell, "widget") and (page := flip_book(name, cell.source, frames)):
            cell.outputs = []
            cells.append(new_markdown_cell(page))
    notebook.cells = cells + waiting
    for cell in notebook.cells:
        _describe(cell)
    return notebook


_HOW_TO_ANSWER = "In the notebook, each exercise has a cell that marks your answer and gives hints."


def _folded(summary: str, cells: list[Any]) -> list[Any]:
    opening = new_markdown_cell(f'<details class="solution"><summary>{summary}</summary>')
    return [opening, *cells, new_markdown_cell("</details>")]


def _describe(cell: Any) -> None:
    """Say in myst-nb's terms what is folded, and what a picture shows."""
    cell.metadata.pop("jupyter", None)
    if catalog.tagged(cell, "plumbing") or catalog.tagged(cell, "widget"):
        cell.metadata.tags.append("hide-input")
    for output in cell.get("outputs", []):
        if picture := output.get("metadata", {}).get("image/png"):
            cell.metadata.mystnb = {"image": {"alt": picture.alt, "width": f"{picture.width}px"}}
