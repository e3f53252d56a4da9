"""Find the chapters' worked solutions in a text that students can read."""

import ast
import re

from ordalt.reporting import catalog

_SHORTEST = 30  # letters; a shorter phrase may be there by chance


def _squeezed(text):
    return re.sub(r"\s", "", text)


def _phrases(cell):
    """A solution's plain sentences, and the lines of the functions that it defines."""
    if cell.cell_type == "markdown":
        return re.split(r"\$+[^$]*\$+|[*`.]", cell.source)
    return [
        line.strip().removeprefix("return ")
        for node in ast.parse(cell.source).body
        if isinstance(node, ast.FunctionDef)
        for line in ast.get_source_segment(cell.source, node).splitlines()
    ]


def solutions_in(text):
    """Spacing is ignored, and so is what the chapters say outside their solutions too."""
    cells = [cell for name in catalog.CHAPTERS for cell in catalog.load(name).cells]
    solved = [cell for cell in cells if catalog.tagged(cell, "solution")]
    taught = _squeezed("".join(c.source for c in cells if not catalog.tagged(c, "solution")))
    phrases = {_squeezed(phrase): phrase for cell in solved for phrase in _phrases(cell)}
    text = _squeezed(text)
    return [
        phrase
        for squeezed, phrase in phrases.items()
        if len(squeezed) >= _SHORTEST and squeezed in text and squeezed not in taught
    ]
