"""The posterior share helped, as λ moves."""

from functools import partial

import ordalt as oa
from ordalt.display.plots import trials
from ordalt.display.text import say
from ordalt.display.widgets.explorer import Explorer, View, lambda_slider
from ordalt.outcomes.kinds import Number


def sensitivity(trial: oa.Trial, lam: Number, *, seed: int = 0) -> Explorer:
    """Move λ, and watch the posterior slide between the bounds."""
    return Explorer(partial(_sensitivity_view, trial, seed=seed), {"lam": lambda_slider(lam)})


def _sensitivity_view(trial: oa.Trial, lam: float, seed: int) -> View:
    """The posterior at one λ, inside the bounds that hold for every association."""
    belief = oa.posterior(trial, lam=lam, rng=seed)
    helped = belief.summary().loc["benefit"]
    words = say(
        f"At λ = {lam:g} the posterior mean share helped is {helped['mean']:.3f},",
        f"with 95% interval {helped['lower']:.2f} to {helped['upper']:.2f}",
        f"(Monte Carlo error of the mean: {helped['standard_error']:.4f}).",
    )
    return [words, trials.effect_ranges(oa.effect_bounds(trial.marginals), belief)]
