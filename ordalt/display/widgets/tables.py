"""A joint table to edit, and how far its diagonal is from Theorem 1's ceiling."""

from itertools import product
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib.axes import Axes

import ordalt as oa
from ordalt.display.canvas import BLUE, INK, Picture, fixed_canvas
from ordalt.display.plots.alternatives import draw_bars
from ordalt.display.plots.matrices import draw_shares, kappa_words
from ordalt.display.text import say
from ordalt.display.widgets.controls import count_box, labelled, show, slider
from ordalt.display.widgets.explorer import Explorer, View
from ordalt.outcomes.kinds import Ints

_MOST_CATEGORIES = 4
_CELLS = {
    f"cell {row} {column}": (row, column)
    for row, column in np.ndindex(_MOST_CATEGORIES, _MOST_CATEGORIES)
}


def _settings(counts: Any) -> dict[str, int]:
    size = len(counts)
    cells = {name: int(counts[at]) for name, at in _CELLS.items() if max(at) < size}
    return {"size": size, **cells}


_PRESETS = {
    "P₁": _settings(18 * np.array(oa.paper.P1.fractions)),
    "P₂": _settings(18 * np.array(oa.paper.P2.fractions)),
    "P₃": _settings(18 * np.array(oa.paper.P3.fractions)),
    "The sharp null": _settings(np.diag([6, 6, 6])),
    "Four categories": _settings(np.outer([1, 2, 3, 4], [4, 3, 2, 1])),
}


def joint() -> Explorer:
    """Edit a table of units, and hunt for its heaviest diagonal (the paper's Section 3).

    It shows the marginals, the Hellinger distance, κ, dominance and Theorem 1's ceiling. The
    paper's P₁, P₂ and P₃ are presets, as 18 units each. With the margins held, other cells make up
    for each change, and a cell stops where the margins allow no more.

    Returns
    -------
    Explorer
        With the controls "preset", "size", "hold", and "cell 0 0" to "cell 3 3" (row, column).

    Examples
    --------
    >>> explorer = explore.joint()
    >>> explorer.controls["preset"].value = "P₂"
    >>> explorer.controls["hold"].value = True
    >>> explorer.controls["cell 0 0"].value = 9
    >>> explorer.controls["cell 0 0"].value
    6
    """
    start = _PRESETS["P₁"]
    size = slider("Categories, J", start["size"], 2, _MOST_CATEGORIES)
    hold = widgets.Checkbox(False, **labelled("Hold the margins"))
    boxes = {
        name: count_box(start.get(name, 0), "Units with Y(1) = {} and Y(0) = {}".format(*at))
        for name, at in _CELLS.items()
    }
    table = np.zeros((0, 0), dtype=np.int64)  # as last drawn
    refusal = ""

    def react(moved: str) -> None:
        nonlocal refusal
        refusal = ""
        if hold.value and moved in _CELLS and max(_CELLS[moved]) < size.value:
            wanted = boxes[moved].value
            changed = _with_margins_held(table, *_CELLS[moved], wanted)
            for name, count in _settings(changed).items():
                controls[name].value = count
            if boxes[moved].value != wanted:
                way = "above" if boxes[moved].value < wanted else "below"
                refusal = f"These margins do not let that cell go {way} {boxes[moved].value}."

    def draw(size: int, hold: bool, **cells: int) -> View:
        nonlocal table
        table = np.reshape(list(cells.values()), (_MOST_CATEGORIES, -1))[:size, :size]
        return [*([say(refusal)] if refusal else []), *_view(table)]

    controls = {"size": size, "hold": hold, **boxes}
    layout = [size, *_grid(list(boxes.values()), size), hold]
    return Explorer(draw, controls, layout, presets=_PRESETS, react=react)


def _grid(boxes: list[Any], size: Any) -> list[Any]:
    """The boxes in labelled rows and columns, as many of them showing as `size` says."""

    def label(text: str, width: str) -> Any:
        return widgets.Label(text, layout={"width": width, "justify_content": "center"})

    places = range(_MOST_CATEGORIES)
    lines = [[label(f"Y(0)={j}", "54px") for j in places]]
    lines += [boxes[_MOST_CATEGORIES * k : _MOST_CATEGORIES * (k + 1)] for k in places]
    names = ["Units", *(f"Y(1)={k}" for k in places)]
    rows = [widgets.HBox([label(a, "60px"), *b]) for a, b in zip(names, lines, strict=True)]

    def show_categories(_change: Any = None) -> None:
        for j in places:
            for part in (rows[j + 1], *(line[j] for line in lines)):
                show(part, j < size.value)

    size.observe(show_categories, names="value")
    show_categories()
    return rows


def _with_margins_held(counts: Ints, row: int, column: int, wanted: int) -> Ints:
    """The table with one cell as near `wanted` as its margins allow.

    Each move changes the four corners of a rectangle, and spares the diagonal where it can.
    """
    counts, sign = counts.copy(), 1 if wanted > counts[row, column] else -1
    others = [(k, j) for k, j in product(range(len(counts)), repeat=2) if k != row and j != column]

    def diagonal_lost(corner: tuple[int, int]) -> int:
        k, j = corner
        return (row == j) + (k == column) if sign > 0 else k == j

    for k, j in sorted(others, key=diagonal_lost):
        spare = min(counts[row, j], counts[k, column]) if sign > 0 else counts[k, j]
        units = sign * min(spare, abs(wanted - counts[row, column]))
        counts[[row, k], [column, j]] += units
        counts[[row, k], [j, column]] -= units
    return counts


def _view(counts: Ints) -> View:
    if not counts.any():
        raise ValueError("The table is empty; put at least one unit in it.")
    table, n = oa.Population(counts).joint, counts.sum()
    marginals, best = table.marginals, oa.max_kappa(table.marginals)
    held, ceiling = np.trace(counts), n * best._trace
    verdict = f"Theorem 1's ceiling for these margins is {ceiling}, or {ceiling - held} more."
    if held == ceiling:
        verdict = "That is Theorem 1's ceiling: no table with these margins has more."
    words = [
        say(table._summary(), marginals.explain_dominance()),
        say(
            f"The diagonal holds {held} of the {n} units. {verdict}",
            f"There κ would be {best.kappa:.3f}." if held < ceiling else "",
            "Nobody's outcome changes, so the sharp null holds." if table.is_sharp_null else "",
        ),
    ]

    boxes = (0.3, 0.3, 3.3, 3.3), (4.3, 0.5, 1.9, 3.1)
    with fixed_canvas(6.3, 3.9, *boxes) as (figure, (left, right)):
        draw_shares(left, table.fractions, marginals)
        left.set_title(f"P, with τ = {marginals.hellinger:.3f} and {kappa_words(table)}")
        _draw_diagonal(right, table, best)
    alt = f"A joint table with {held} of its {n} units on the diagonal, of a possible {ceiling}."
    return [*words, Picture(figure, alt)]


def _draw_diagonal(ax: Axes, table: oa.Joint, best: oa.Joint) -> None:
    held, ceilings = ([*np.diag(each.matrix), np.trace(each.matrix)] for each in (table, best))
    places = range(len(held))
    draw_bars(ax, places, held, 0.7, facecolor=BLUE)
    draw_bars(ax, places, ceilings, 0.7, facecolor="none", edgecolor=INK)
    ax.set_xticks(places, [*map(str, places[:-1]), "all"])
    ax.set(xlim=(-0.6, len(held) - 0.4), ylim=(0, 1.02), yticks=[0, 0.5, 1])
    ax.set(title="Diagonal, in its ceiling", xlabel="category", ylabel="share of units")
