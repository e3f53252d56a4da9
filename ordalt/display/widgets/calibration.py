"""P_λ, and its calibration to N units."""

from functools import lru_cache

import numpy as np
from matplotlib.axes import Axes

import ordalt as oa
from ordalt.alternatives.feasible import MAX_UNITS_FOR_LAMBDA
from ordalt.common.kinds import Number
from ordalt.common.numbers import as_whole
from ordalt.display.canvas import RED, Picture, fixed_canvas
from ordalt.display.plots.alternatives import draw_lambda_set
from ordalt.display.plots.matrices import draw_matrix, draw_shares, kappa_words, measures
from ordalt.display.text import say
from ordalt.display.widgets.controls import lambda_slider, shares_boxes, slider, typed
from ordalt.display.widgets.curves import read_marginals
from ordalt.display.widgets.explorer import Explorer, View

_feasible_lambdas = lru_cache(maxsize=8)(oa.feasible_lambdas)
_PRESETS = {f"Case {number}": typed(case) for number, case in oa.paper.CASES.items()}
_PRESETS["Four categories"] = {"treated": ".1, .2, .3, .4", "control": ".4, .3, .2, .1"}


def mixture(marginals: oa.Marginals, lam: Number, n: int) -> Explorer:
    """Move λ and N, and watch P_λ and its calibration (the paper's Section 3).

    The set Λ for the current N is drawn under the slider for λ.

    Parameters
    ----------
    marginals : Marginals
        The marginals to begin with. The paper's four cases are presets.
    lam : float
        The first λ, from 0 (the largest κ) to 1 (independence).
    n : int
        The first number of units.

    Returns
    -------
    Explorer
        With the controls "preset", "treated", "control", "lam" and "n".

    Examples
    --------
    >>> explore.mixture(oa.paper.CASES[3], 0.25, 120).text[:30]
    'At N = 120, λ = 0.25 is in Λ: '
    """
    size = slider("N", as_whole(n, "n", least=1), 4, 400)
    controls = {**shares_boxes(typed(marginals)), "lam": lambda_slider(lam), "n": size}
    # The slider's track spans the same part of the picture's width as the strip that shows Λ.
    over = controls["lam"].add_class("ordalt-ruler")
    over.layout.width, over.layout.max_width, over.style.description_width = "100%", "605px", "10%"
    beside = [control for control in controls.values() if control is not over]
    return Explorer(_view, controls, beside, above=[over], presets=_PRESETS)


def _view(treated: str, control: str, lam: float, n: int) -> View:
    marginals = read_marginals(treated, control)
    joint = oa.mixture(marginals, lam)
    population = oa.calibrate(joint, n)
    rule = "is in Λ: the paper's rule keeps both margins"
    if population.rounding != "paper":
        rule = "is outside Λ: the paper's rule misses a row sum, so controlled rounding was used"
    start = f"At N = {n},"
    if population.marginals != marginals:
        start = f"{n} units cannot have these marginals. Once those are rounded,"
    words = say(
        f"{start} λ = {lam:g} {rule}.",
        f"For these units: {measures(population.joint)}",
        "" if marginals.treated_dominates else marginals.explain_dominance(),
    )

    boxes = (0.756, 3.7, 4.788, 0.28), (0.3, 0.3, 2.8, 2.8), (3.45, 0.3, 2.8, 2.8)
    with fixed_canvas(6.3, 4.0, *boxes) as (figure, (strip, left, right)):
        _draw_strip(strip, marginals, lam, n)
        draw_shares(left, joint.fractions)
        left.set_title(f"P at λ = {lam:g}:  {kappa_words(joint)}")
        counts = population.counts
        draw_matrix(right, counts.tolist(), np.sqrt(counts / n), simple=True)
        right.set_title(f"{n} units:  {kappa_words(population.joint)}")
    alt = f"The set Λ for N = {n}, above heat maps of P at λ = {lam:g} and of {n} units."
    return [words, Picture(figure, alt)]


def _draw_strip(ax: Axes, marginals: oa.Marginals, lam: float, n: int) -> None:
    ax.set(xlim=(0, 1), ylim=(-0.5, 0.5))
    ax.set_axis_off()
    caption = f"Λ is drawn for up to {MAX_UNITS_FOR_LAMBDA:,} units"
    if n <= MAX_UNITS_FOR_LAMBDA:
        feasible = _feasible_lambdas(marginals, n)
        draw_lambda_set(ax, feasible)
        which = "rounded marginals" if feasible.rounded else f"N = {n}"
        caption = f"Blue: Λ for {which}, {float(feasible.length):.1%} of [0, 1]"
    ax.axvline(lam, color=RED, linewidth=2, clip_on=False)
    for place, text in ((0, "0"), (0.5, caption), (1, "1")):
        ax.text(place, -0.6, text, ha="center", va="top", size=11)
