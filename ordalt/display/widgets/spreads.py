"""Why the association changes the power: from a table's ranks to the spread of U."""

from functools import cache

import numpy as np

import ordalt as oa
from ordalt.common.kinds import Floats, Ints
from ordalt.display.canvas import BLUE, GREY, Picture, fixed_canvas
from ordalt.display.plots.matrices import draw_matrix
from ordalt.display.text import say
from ordalt.display.widgets.controls import menu, slider
from ordalt.display.widgets.explorer import Explorer, View
from ordalt.display.widgets.tables import move_units

_PRESETS = {
    "Case 3, N = 120": (oa.paper.CASES[3], 120),
    "Case 3, N = 40": (oa.paper.CASES[3], 40),
    "Leaps, N = 60": (oa.Marginals([0.05, 0.65, 0.3], [0.3, 0.65, 0.05]), 60),
}
_GAUGES = "κ: {:z.2f}", "ranks' covariance: {:z.4f}", "spread of U: {:.0f}", "exact power: {:.4f}"


def spread() -> Explorer:
    """Move units within locked marginals, and watch κ, the ranks' covariance, U and the power.

    The power is exact, for the two-sided test at α = 0.05 with equal arms. The spread is U's
    standard deviation over all assignments, to first order. In the preset "Leaps", the table with
    the largest κ has ranks with a negative covariance, so that independence has less power.

    Returns
    -------
    Explorer
        With the controls "preset", "lam", which starts the table afresh, and "cell 0 0" to
        "cell 2 2" (row, column).

    See Also
    --------
    joint : The same moves, in search of the largest κ.

    Examples
    --------
    >>> explorer = explore.spread()
    >>> explorer.controls["cell 2 0"].value = 0
    >>> "exact power: 0.8822" in explorer.text
    True
    """
    preset = menu("Preset", _PRESETS, _PRESETS["Case 3, N = 120"])
    lam = slider("Start at λ", 0.0, 0, 1, 0.05)
    cells = {f"cell {k} {j}": slider(f"From {j} to {k}", 0, 0, 48) for j, k in np.ndindex(3, 3)}
    table, refusal = np.zeros((3, 3), dtype=np.int64), ""

    def react(moved: str) -> None:
        nonlocal table, refusal
        if moved not in cells:
            marginals, n = preset.value
            table = oa.calibrate(oa.mixture(marginals, lam.value), n).counts
        table, refusal = move_units(table, cells, moved)

    controls = {"preset": preset, "lam": lam, **cells}
    return Explorer(lambda preset, **_: _view(table, refusal, *preset), controls, react=react)


def _measures(units: oa.Population) -> list[float]:
    """What the gauges read. The ranks are section 4.5's A(1) and A(0)."""
    y1, y0 = units.science_table().to_numpy().T
    wins = (1 + np.sign(np.subtract.outer(y1, y0))) / 2
    ranks = wins.mean(axis=1), 1 - wins.mean(axis=0)
    spread = units.n**1.5 / 2 * np.std(np.add(*ranks), ddof=1)  # Neyman's, with equal arms
    return [units.kappa, np.cov(*ranks)[0, 1], spread, oa.power(units).power]


@cache
def _landmarks(marginals: oa.Marginals, n: int) -> Floats:
    """The measures at λ = 0, and then at the tables that set the ends of the gauges."""
    joins = oa.max_kappa, oa.min_kappa, oa.comonotone, oa.countermonotone
    return np.array([_measures(oa.calibrate(join(marginals), n)) for join in joins])


def _view(counts: Ints, refusal: str, marginals: oa.Marginals, n: int) -> View:
    found, landmarks = _measures(oa.Population(counts)), _landmarks(marginals, n)
    readings = [gauge.format(value) for gauge, value in zip(_GAUGES, found, strict=True)]
    boxes = [(3.8, 2.85 - 0.84 * place, 2.3, 0.2) for place in range(len(_GAUGES))]
    with fixed_canvas(6.3, 3.6, (0.3, 0.3, 3.0, 3.0), *boxes) as (figure, (left, *gauges)):
        draw_matrix(left, counts.tolist(), np.sqrt(counts / n), simple=True)
        left.set_title(f"{n} units, with the marginals locked")
        for ax, reading, value, marks in zip(gauges, readings, found, landmarks.T, strict=True):
            ax.plot([marks[0], value], [0, 0], "-o", color=BLUE, markevery=[1], ms=10, lw=3)
            ax.axvline(marks[0], color=GREY, linewidth=3, zorder=1)
            room = 0.12 * np.ptp(marks)
            ax.set(xlim=(marks.min() - room, marks.max() + room), yticks=[], title=reading)
            ax.locator_params(axis="x", nbins=3)
            ax.spines["left"].set_visible(False)
    words = f"{'; '.join(readings)}."
    key = "Grey marks are for λ = 0. The spread is U's standard deviation, to first order."
    return [say(refusal, words, key), Picture(figure, f"A table of {n} units, with {words}")]
