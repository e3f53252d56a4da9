"""What sets a problem set apart from a report: hand-outs and keys."""

import base64
import html
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from ordalt.classroom import roster, submissions, typed
from ordalt.common.texts import quoted
from ordalt.reporting import catalog, folders, pages
from ordalt.reporting.tables import Row, Tell

_EDITIONS = {True: "key", False: "hand-out"}
_SHORTEST_SAFE_SEED = 16


def is_key(settings: Mapping[str, Any]) -> bool:
    """Whether the settings ask for a key, and not a hand-out."""
    return settings.get("solutions") is True


def check_class(sets: Sequence[Mapping[str, Any]], tell: Tell) -> None:
    """Refuse two students of one name, and warn of a seed that could be guessed."""
    names = [str(each.get("student")) for each in sets]
    people = list(zip(map(roster.student_key, names), map(is_key, sets), strict=True))
    if twins := [name for name, who in zip(names, people, strict=True) if people.count(who) > 1]:
        raise ValueError(f"Some students share a name: {quoted(twins)}. Add their student numbers.")
    if any(len(str(each.get("seed", 0))) < _SHORTEST_SAFE_SEED for each in sets):
        tell(
            "Warning: A student could find a short or default seed by trial, and make the key. For "
            'new sets, give a phrase of four or more random words: -p seed "WORD WORD WORD WORD".'
        )


def files(notebook: Any, stem: str, *, is_key: bool) -> folders.Files:
    """A page, and a notebook to fill in."""
    page = pages.report_page("problem_set", hand_out(notebook, is_key=is_key), {}, linked=False)
    to_fill_in = nbformat.writes(hand_out(notebook, is_key=is_key, to_fill_in=True))
    return {f"{stem}.ipynb": folders.stamped(to_fill_in), f"{stem}.html": page.encode()}


def answer_rows(notebook: Any) -> list[Row]:
    """A key's rows of answers.csv."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [row for output in outputs for row in _notes(output).get("answers", [])]


def hand_out(notebook: Any, *, is_key: bool = False, to_fill_in: bool = False) -> Any:
    """What a notebook showed, as text, without the code and parameters that would give it away."""
    left_out = ["notebook-only"] if is_key else ["notebook-only", "solution"]
    cells = []
    for cell in notebook.cells:
        if any(catalog.tagged(cell, tag) for tag in left_out):
            continue
        if cell.cell_type == "markdown":
            cells.append(_locked(cell.source, attachments=cell.get("attachments", {})))
        for output in cell.get("outputs", []):
            if to_fill_in and "cells" in _notes(output):
                cells += map(nbformat.from_dict, _notes(output)["cells"])
            elif text := _as_markdown(output):
                cells.append(_locked(text))
    if any(typed.ANSWER.search(cell.source) for cell in cells):
        cells.append(new_code_cell(submissions.READ_BACK))
    if not any(cell.cell_type == "code" for cell in cells):
        cells.append(new_code_cell("import ordalt as oa"))
    cells[0].source = f"<!-- ordalt {_EDITIONS[is_key]} -->\n\n{cells[0].source}"
    return new_notebook(cells=cells, metadata={"kernelspec": notebook.metadata.kernelspec})


def _locked(text: str, **others: Any) -> Any:
    """A cell that JupyterLab will not edit, and that marking will not take for the student's."""
    return new_markdown_cell(text, metadata={"editable": False}, **others)


def _notes(output: Any) -> dict[str, Any]:
    return output.get("metadata", {}).get("ordalt", {})


def _as_markdown(output: Any) -> str:
    """Warnings and errors are left out, since they quote the code."""
    data = output.get("data", {})
    for kind in ("image/png", "image/jpeg", "image/svg+xml"):
        if picture := data.get(kind):
            encoded = base64.b64encode(picture.encode()).decode() if "svg" in kind else picture
            alt = html.escape(output.metadata.get(kind, {}).get("alt", "Figure"))
            return f'<img alt="{alt}" src="data:{kind};base64,{"".join(encoded.split())}">'
    rich = data.get("text/markdown") or data.get("text/html") or data.get("text/latex")
    printed = output.text if output.get("name") == "stdout" else data.get("text/plain", "")
    return rich or textwrap.indent(printed, "    ")
