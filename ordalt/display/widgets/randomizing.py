"""The null distribution of U: for one assignment after another, and as N grows."""

from collections.abc import Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from scipy import special

import ordalt as oa
from ordalt.common.formats import p_words
from ordalt.common.numbers import arm_sizes
from ordalt.display.canvas import BLUE, INK, ORANGE, Picture, fixed_canvas
from ordalt.display.plots.trials import draw_null
from ordalt.display.text import say
from ordalt.display.widgets.controls import button, menu, slider
from ordalt.display.widgets.explorer import Explorer, View
from ordalt.engine.nulls.statistics import ALTERNATIVES

_MOST_WRITTEN_UNITS = 50
_REACH = 12  # of U² / Var(U), where the limit's p-value is 0.0005


def assignment(
    populations: Mapping[str, oa.Population], *, alternative: str = "two-sided", seed: int = 0
) -> Explorer:
    """Randomize small populations of one size again and again (the paper's Section 2.1).

    Parameters
    ----------
    populations : dict
        A name for each `Population` that the reader may choose as the truth.
    alternative : {"two-sided", "greater", "less"}
        The test to begin with.
    seed : int
        The number of the first of 200 assignments.

    Returns
    -------
    Explorer
        With the controls "population", "n_treated", "alternative" and "number".

    Examples
    --------
    >>> explorer = explore.assignment({"It helps": oa.Population([[3, 0], [6, 3]])})
    >>> explorer.controls["number"].value = 7
    """
    first = next(iter(populations.values()))
    controls = {
        "population": menu("The truth", dict(populations), first),
        "n_treated": slider("Units treated", first.n // 2, 1, first.n - 1),
        "alternative": menu("Tail", ALTERNATIVES, alternative),
        "number": slider("Assignment", seed, seed, seed + 199),
    }
    number = controls["number"]

    def next_assignment() -> None:
        number.value = number.value + 1 if number.value < number.max else number.min

    again = button("Re-randomize", next_assignment, margin="4px 0 0 98px")
    # The spikes are tallest when one unit stands against the rest, and U is widest with equal arms.
    crowded = max(
        (each.counts.sum(axis=axis).max() + 1) / each.n
        for each in populations.values()
        for axis in (0, 1)
    )
    draw = partial(_assignment_view, height=min(1, crowded), reach=first.n**2 // 4)
    return Explorer(draw, controls, [*controls.values(), again])


def _assignment_view(
    population: oa.Population, number: int, n_treated: int, alternative: str, **limits: float
) -> View:
    science = population.science_table()
    size, others = arm_sizes(population.n, n_treated)
    limits["height"] /= min(size, others) ** (1 / 3)  # the spikes shrink as the smaller arm grows
    treated = np.random.default_rng(number).permutation(population.n) < size
    arms = science["Y(1)"][treated], science["Y(0)"][~treated]
    counts = (np.bincount(arm, minlength=len(population.labels)) for arm in arms)
    trial = oa.Trial(*counts, labels=population.labels)
    pvalue = oa.randomization_test(trial, alternative=alternative).pvalue
    null = oa.null_distribution(trial)
    words = say(f"Assignment {number} gives U = {null.observed:.0f} and {p_words(pvalue)}.")

    boxes = (0.65, 3.75, 5.55, 0.55), (0.65, 0.5, 5.55, 3.1)
    with fixed_canvas(6.3, 4.6, *boxes) as (figure, (top, bottom)):
        _draw_units(top, science, treated)
        draw_null(bottom, null, alternative, **limits)
    units = ", ".join(map(str, science.index[treated]))
    alt = f"Units {units} are treated, giving U = {null.observed:.0f}."
    return [words, trial, Picture(figure, alt)]


def _draw_units(ax: Axes, science: pd.DataFrame, treated: np.ndarray) -> None:
    seen = np.array([treated, ~treated])
    colours = to_rgba_array(np.where(seen, [[BLUE], [ORANGE]], "#f1f2f4").ravel())
    written = len(science) <= _MOST_WRITTEN_UNITS
    ax.pcolormesh(colours.reshape(2, -1, 4), edgecolor="white", linewidth=1.5 if written else 0)
    for (row, unit), outcome in np.ndenumerate(science.to_numpy().T if written else []):
        ink = (INK if row else "white") if seen[row, unit] else "#8a9097"
        ax.text(unit + 0.5, row + 0.54, outcome, ha="center", va="center", color=ink)
    ax.set_yticks([0.5, 1.5], list(science.columns))
    ax.set(xticks=[], ylim=(2, 0))
    ax.set_title("One column per unit. Coloured outcomes are seen; grey ones stay hidden")
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)


def large_sample(trial: oa.Trial) -> Explorer:
    """Grow N, and watch the exact law of U² meet its limit (the paper's Section 5).

    Parameters
    ----------
    trial : Trial
        The N units are spread over the categories as its two arms are together.

    Returns
    -------
    Explorer
        With the control "n".

    Examples
    --------
    >>> explorer = explore.large_sample(oa.trials.ARTHRITIS)
    >>> explorer.controls["n"].value = 200
    """
    return Explorer(partial(_limit_view, trial), {"n": slider("N", 14, 6, 400, 2)})


def _limit_view(trial: oa.Trial, n: int) -> View:
    n_treated, n_control = arm_sizes(n)
    pooled = oa.Marginals.from_counts(*[trial.treated + trial.control] * 2)
    units = oa.calibrate(oa.max_kappa(pooled), n)
    null = oa.null_distribution(units.randomize(n_treated, rng=0), method="exact")
    size = null.probabilities[np.abs(null.values) > 1.959964 * null.sd].sum()
    words = say(
        f"With {n_treated} against {n_control} units, rejecting when U²/Var(U) exceeds 3.84",
        f"has a true error rate of {size:.4f}, where the limit promises 0.05.",
    )

    order = np.argsort(np.abs(null.values))
    squares = (null.values[order] / (null.sd or 1)) ** 2
    tails = null.probabilities[order][::-1].cumsum()[::-1]
    shown = np.flatnonzero(squares < 30)
    shown = shown[:: 1 + len(shown) // 4000]
    grid = np.linspace(0, _REACH, 200)
    with fixed_canvas(6.3, 3.5, (0.85, 0.5, 5.3, 2.9)) as (figure, (ax,)):
        ax.step([0, *squares[shown]], [1, *tails[shown]], color=BLUE, label=f"exact, N = {n}")
        ax.plot(grid, special.chdtrc(1, grid), color=ORANGE, linestyle="--", label="χ² limit")
        ax.set(xlim=(0, _REACH), yscale="log", ylim=(4e-4, 1.2))
        ax.set(xlabel="U² / Var(U)", ylabel="p-value (log scale)")
        ax.set_yticks([1, 0.05, 0.01, 0.001], ["1", "0.05", "0.01", "0.001"])
        ax.minorticks_off()
        ax.grid(axis="y")
        ax.legend(loc="upper right")
    return [words, Picture(figure, f"The exact p-value of U² for {n} units, beside its χ² limit.")]
