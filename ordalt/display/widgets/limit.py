"""The exact law of U² and its large-sample limit."""

from functools import partial

import numpy as np

import ordalt as oa
from ordalt.display.plots import trials
from ordalt.display.text import say
from ordalt.display.widgets.explorer import Explorer, View, slider
from ordalt.outcomes.numbers import arm_sizes


def large_sample(trial: oa.Trial) -> Explorer:
    """Grow N, and watch the exact law of U² meet its limit."""
    return Explorer(partial(_large_sample_view, trial), {"n": slider("N", 14, 6, 400, 2)})


def _large_sample_view(trial: oa.Trial, n: int) -> View:
    """The exact law of U² for n units spread like this trial's, against its limit."""
    n_treated, n_control = arm_sizes(n)
    pooled = oa.Marginals.from_counts(*[trial.treated + trial.control] * 2)
    units = oa.calibrate(oa.max_kappa(pooled), n)
    null = oa.null_distribution(units.randomize(n_treated, rng=0), method="exact")
    size = null.probabilities[np.abs(null.values) > 1.959964 * null.sd].sum()
    words = say(
        f"With {n_treated} against {n_control} units, rejecting when U²/Var(U) exceeds 3.84",
        f"has a true error rate of {size:.4f}, where the limit promises 0.05.",
    )
    return [words, trials.chi_square_limit(null, n)]
