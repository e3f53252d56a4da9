"""The exact law of U² and its large-sample limit."""

from functools import partial

import numpy as np
from scipy import special

import ordalt as oa
from ordalt.display.canvas import BLUE, ORANGE, Picture, fixed_canvas
from ordalt.display.text import say
from ordalt.display.widgets.controls import slider
from ordalt.display.widgets.explorer import Explorer, View
from ordalt.inference.testing import NullDistribution
from ordalt.outcomes.numbers import arm_sizes

_REACH = 12  # of U² / Var(U), where the limit's p-value is 0.0005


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
    return Explorer(partial(_view, trial), {"n": slider("N", 14, 6, 400, 2)})


def _view(trial: oa.Trial, n: int) -> View:
    n_treated, n_control = arm_sizes(n)
    pooled = oa.Marginals.from_counts(*[trial.treated + trial.control] * 2)
    units = oa.calibrate(oa.max_kappa(pooled), n)
    null = oa.null_distribution(units.randomize(n_treated, rng=0), method="exact")
    size = null.probabilities[np.abs(null.values) > 1.959964 * null.sd].sum()
    words = say(
        f"With {n_treated} against {n_control} units, rejecting when U²/Var(U) exceeds 3.84",
        f"has a true error rate of {size:.4f}, where the limit promises 0.05.",
    )
    return [words, _tails(null, n)]


def _tails(null: NullDistribution, n: int) -> Picture:
    """The exact tail of U² over its variance, against that of χ² with one degree of freedom."""
    squares = (null.values / (null.sd or 1)) ** 2
    order = np.argsort(squares)
    tails = null.probabilities[order][::-1].cumsum()[::-1]
    shown = np.flatnonzero(squares[order] < 30)
    shown = shown[:: 1 + len(shown) // 4000]
    grid = np.linspace(0, _REACH, 200)
    with fixed_canvas(6.3, 3.5, (0.85, 0.5, 5.3, 2.9)) as (figure, (ax,)):
        ax.step(
            [0, *squares[order][shown]], [1, *tails[shown]], color=BLUE, label=f"exact, N = {n}"
        )
        ax.plot(grid, special.chdtrc(1, grid), color=ORANGE, linestyle="--", label="χ² limit")
        ax.set(xlim=(0, _REACH), yscale="log", ylim=(4e-4, 1.2))
        ax.set(xlabel="U² / Var(U)", ylabel="p-value (log scale)")
        ax.set_yticks([1, 0.05, 0.01, 0.001], ["1", "0.05", "0.01", "0.001"])
        ax.minorticks_off()
        ax.grid(axis="y")
        ax.legend(loc="upper right")
    return Picture(figure, f"The exact p-value of U² for {n} units, beside its χ² limit.")
