"""A joint table to edit, and how far its diagonal is from Theorem 1's ceiling."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import ipywidgets as widgets
import numpy as np
from matplotlib.axes import Axes

import ordalt as oa
from ordalt.common.kinds import Ints
from ordalt.display.canvas import BLUE, INK, Picture, fixed_canvas
from ordalt.display.plots.alternatives import draw_bars
from ordalt.display.plots.matrices import draw_shares, kappa_words, measures
from ordalt.display.text import say
from ordalt.display.widgets.controls import count_box, labelled, show, slider
from ordalt.display.widgets.explorer import Explorer, View

_MOST_CATEGORIES = 4
_CELLS = {f"cell {k} {j}": (k, j) for k, j in np.ndindex(_MOST_CATEGORIES, _MOST_CATEGORIES)}


def _settings(counts: Any) -> dict[str, int]:
    size = len(counts)
    cells = {name: int(counts[at]) for name, at in _CELLS.items() if max(at) < size}
    return {"size": size, **cells}


_PRESETS = {
    # Filling this diagonal leaves some units harmed, unless the rest is placed with care.
    "Four categories": _settings(np.outer([1, 4, 1, 4], [4, 1, 4, 1])),
    "P₁": _settings(18 * np.array(oa.paper.P1.fractions)),
    "P₂": _settings(18 * np.array(oa.paper.P2.fractions)),
    "P₃": _settings(18 * np.array(oa.paper.P3.fractions)),
    "The sharp null": _settings(np.diag([6, 6, 6])),
}


def joint() -> Explorer:
    """Edit a table of units, and hunt for its heaviest diagonal (the paper's Section 3).

    It shows the marginals, the Hellinger distance, κ, dominance, Theorem 1's ceiling and the share
    harmed. The paper's P₁, P₂ and P₃ are presets, as 18 units each. While the margins are held,
    other cells make up for each change, and a cell stops where the margins allow no more.

    Returns
    -------
    Explorer
        With the controls "preset", "size", "hold", and "cell 0 0" to "cell 3 3" (row, column).

    See Also
    --------
    spread : What the same moves do to the power.
    theorem : The table that reaches the ceiling.

    Examples
    --------
    >>> explorer = explore.joint()
    >>> explorer.controls["preset"].value = "P₂"
    >>> explorer.controls["cell 0 0"].value = 9
    >>> explorer.controls["cell 0 0"].value
    6
    """
    start, places = _PRESETS["Four categories"], range(_MOST_CATEGORIES)
    size = slider("Categories, J", start["size"], 2, _MOST_CATEGORIES)
    hold = widgets.Checkbox(True, **labelled("Hold the margins"))
    tooltip = "Units with Y(1) = {} and Y(0) = {}"
    boxes = {name: count_box(start[name], tooltip.format(*at)) for name, at in _CELLS.items()}
    controls = {"size": size, "hold": hold, **boxes}
    lines = [[_label("Units"), *(_label(f"Y(0)={j}") for j in places)]]
    lines += [[_label(f"Y(1)={k}"), *(boxes[f"cell {k} {j}"] for j in places)] for k in places]
    table, refusal = np.zeros((0, 0), dtype=np.int64), ""

    def react(moved: str) -> None:
        nonlocal table, refusal
        is_held = hold.value and moved in _CELLS and max(_CELLS[moved]) < size.value
        refusal = move_units(table, boxes, moved)[1] if is_held else ""
        counts = np.reshape([box.value for box in boxes.values()], (_MOST_CATEGORIES, -1))
        table = counts[: size.value, : size.value]
        for k, j in np.ndindex(len(lines), len(lines)):
            show(lines[k][j], max(k, j) <= size.value)

    layout = [size, *map(widgets.HBox, lines), hold]
    return Explorer(
        lambda **_: _view(table, refusal), controls, layout, presets=_PRESETS, react=react
    )


def _label(text: str) -> Any:
    return widgets.Label(text, layout={"width": "54px", "justify_content": "center"})


def move_units(counts: Ints, cells: Mapping[str, Any], moved: str) -> tuple[Ints, str]:
    """Follow the control that moved, if it is a cell's, and set every cell's to the new table.

    Also says why, if the margins did not let the cell go as far as was asked.
    """
    refusal = ""
    if moved in cells:
        counts = _with_margins_held(counts, *_CELLS[moved], cells[moved].value)
        if (reached := counts[_CELLS[moved]]) != cells[moved].value:
            way = "above" if reached < cells[moved].value else "below"
            refusal = f"These margins do not let that cell go {way} {reached}."
    for (k, j), count in np.ndenumerate(counts):
        cells[f"cell {k} {j}"].value = int(count)
    return counts, refusal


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


def _view(counts: Ints, refusal: str) -> View:
    if not counts.any():
        raise ValueError("The table is empty; put at least one unit in it.")
    table, n = oa.Population(counts).joint, counts.sum()
    marginals, best = table.marginals, oa.max_kappa(table.marginals)
    held, ceiling = np.trace(counts), np.minimum(counts.sum(axis=0), counts.sum(axis=1)).sum()
    verdict = f"Theorem 1's ceiling for these margins is {ceiling}, with κ = {best.kappa:.3f}."
    if held == ceiling:
        verdict = "That is Theorem 1's ceiling: no table with these margins has more."
    harmed = np.triu(counts, 1).sum()
    harm = f"The share harmed, above the diagonal, is {harmed / n:.1%}."
    words = [
        say(refusal, f"The diagonal holds {held} of the {n} units.", verdict),
        say(harm if harmed else "Nobody is harmed.", "The sharp null holds." if held == n else ""),
        say(measures(table), marginals.explain_dominance()),
    ]

    boxes = (0.3, 0.3, 3.3, 3.3), (4.3, 0.5, 1.9, 3.1)
    with fixed_canvas(6.3, 3.9, *boxes) as (figure, (left, right)):
        draw_shares(left, table.fractions, marginals)
        left.set_title(f"Hellinger {marginals.hellinger:.3f} and {kappa_words(table)}")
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
