"""Where a reader answers: a box that marks as `check` does, or else a link to the notebook."""

import html
import json
import re
from functools import cache
from typing import Any

import numpy as np

from ordalt.display.exercises import check
from ordalt.display.exercises.answers import MARKERS
from ordalt.display.exercises.markers import NEAR, Numbers, as_numbers
from ordalt.reporting import catalog


def download_link(chapter: str, words: str) -> str:
    """A link that saves the chapter's notebook."""
    return f'<a class="download" href="../_static/notebooks/{chapter}.ipynb" download>{words}</a>'


def place_for(chapter: str, cell: Any) -> str:
    """The HTML for a cell in which a student answers, and "" for any other cell."""
    if catalog.tagged(cell, "proof"):
        return _to_notebook(chapter, "Write your proof on paper, or in")
    keys = re.findall(r'^check\("(.+?)",', cell.source, flags=re.MULTILINE)
    comment = re.match(r"answer = None  # (.*)", cell.source)
    return "\n\n".join(
        box(key, comment[1] if comment else "")
        if isinstance(MARKERS[key], Numbers)
        else _to_notebook(chapter, "It takes Python to mark this one. Answer it in")
        for key in keys
    )


@cache  # for both editions
def box(key: str, wanted: str = "") -> str:
    """The HTML of a box, which answers.js brings to life. `wanted` may describe a list."""
    right = MARKERS[key].right()
    shape, named = as_numbers(right).shape, f'id="answer-{key}" spellcheck="false"'
    entry = f'<input {named} autocomplete="off" autocapitalize="off">'
    if isinstance(right, bool | np.bool_):
        wanted = "yes or no"
    elif len(shape) == 0:
        wanted = "one number"
    elif len(shape) == 1:
        wanted = wanted or f"a list of {shape[0]} numbers"
    else:
        wanted = f"{shape[0]} rows of {shape[1]} numbers, a row to a line"
        entry = f'<textarea {named} rows="{shape[0]}"></textarea>'
    return (
        f'<form class="answer" data-marker="{html.escape(json.dumps(_marker(key)))}">'
        f'<label for="answer-{key}">Your answer: {wanted}</label>'
        f'<div class="entry">{entry}<button>Check</button></div>'
        '<output class="mathjax_ignore" aria-live="polite"></output></form>'
    )


def _marker(key: str) -> dict[str, Any]:
    """The answers that `check` recognises, in the order that it tries them, and what it says."""
    marker = MARKERS[key]
    right = as_numbers(marker.right())

    def known(numbers: Any, per: int = 1) -> dict[str, Any]:
        says = check(key, per * numbers).text
        return {"numbers": numbers.tolist(), "per": per, "says": says}

    answers = [known(right), *(known(as_numbers(slip())) for slip in marker.slips.values())]
    if np.abs(right).max() <= 1:
        answers.append(known(right, per=100))
    mirrored = right[::-1] if right.ndim == 1 else right.T
    if right.ndim and mirrored.shape == right.shape:
        answers.append(known(mirrored))
    return {
        "answers": answers,
        "tolerance": marker.tolerance,
        "near": NEAR,
        "blank": check(key, None).text,
        "unreadable": check(key, "?").text,
        "misshapen": check(key, np.zeros((*right.shape, 2))).text,
        "otherwise": check(key, np.full(right.shape, np.nan)).text,
    }


def _to_notebook(chapter: str, opening: str) -> str:
    link = download_link(chapter, "this chapter's notebook")
    return (
        f'<p class="in-notebook">{opening} {link} '
        '(<a href="../docs/installing.html">how to install and run it</a>).</p>'
    )
