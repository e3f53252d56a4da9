"""The posterior share helped, as λ moves."""

import math
from functools import partial

import ordalt as oa
from ordalt.display.canvas import Picture, fixed_canvas
from ordalt.display.plots.trials import draw_ranges
from ordalt.display.text import say
from ordalt.display.widgets.controls import lambda_slider
from ordalt.display.widgets.explorer import Explorer, View
from ordalt.inference.bounds import QUANTITIES
from ordalt.outcomes.kinds import Number


def sensitivity(trial: oa.Trial, lam: Number, *, seed: int = 0) -> Explorer:
    """Move λ, and watch the posterior slide between the bounds (the paper's Section 5).

    Parameters
    ----------
    trial : Trial
        The observed counts.
    lam : float
        The first λ, from 0 (the largest κ) to 1 (independence).
    seed : int
        Seeds the posterior draws.

    Returns
    -------
    Explorer
        With the control "lam".

    Examples
    --------
    >>> explorer = explore.sensitivity(oa.trials.STREPTOMYCIN, 0.5)
    >>> explorer.controls["lam"].value = 1
    """
    # Each draw is linear in λ, so the two ends show how far left the axis must ever reach.
    ends = [oa.posterior(trial, lam=end, rng=seed).summary()["lower"].min() for end in (0, 1)]
    least = min(*ends, oa.effect_bounds(trial.marginals).net_benefit[0])
    left = min(0, math.floor(10 * least) / 10) - 0.05
    return Explorer(partial(_view, trial, seed, left), {"lam": lambda_slider(lam)})


def _view(trial: oa.Trial, seed: int, left: float, lam: float) -> View:
    belief = oa.posterior(trial, lam=lam, rng=seed)
    helped = belief.summary().loc["benefit"]
    words = say(
        f"At λ = {lam:g} the posterior mean share helped is {helped['mean']:.3f},",
        f"with 95% interval {helped['lower']:.2f} to {helped['upper']:.2f}",
        f"(Monte Carlo error of the mean: {helped['standard_error']:.4f}).",
    )
    with fixed_canvas(6.3, 3.0, (1.45, 0.5, 4.7, 2.0)) as (figure, (ax,)):
        draw_ranges(ax, oa.effect_bounds(trial.marginals), belief)
        names = [name.replace(": ", ":\n") for name in QUANTITIES.values()]
        ax.set_yticks(range(len(names)), names)
        ax.set_xlim(left, 1.02)
        figure.legend(loc="upper left", bbox_to_anchor=(0.22, 1), fontsize=9)
    alt = f"The posterior at λ = {lam:g} against the bounds: {helped['mean']:.2f} are helped."
    return [words, Picture(figure, alt)]
