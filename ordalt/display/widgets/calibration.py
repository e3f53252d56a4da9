"""P_λ, and its calibration to N units."""

import ordalt as oa
from ordalt.display.plots import alternatives
from ordalt.display.text import say
from ordalt.display.widgets.explorer import Explorer, View, lambda_slider, shares_box, slider
from ordalt.outcomes.kinds import Number
from ordalt.outcomes.numbers import as_whole


def mixture(marginals: oa.Marginals, lam: Number, n: int) -> Explorer:
    """Move λ and N, and watch P_λ and its calibration."""
    controls = {
        "treated": shares_box("treated", marginals.treated),
        "control": shares_box("control", marginals.control),
        "lam": lambda_slider(lam),
        "n": slider("N", as_whole(n, "n", least=1), 4, 400),
    }
    return Explorer(_mixture_view, controls)


def _mixture_view(treated: str, control: str, lam: float, n: int) -> View:
    """P_λ beside its calibration to n units."""
    marginals = oa.Marginals(treated, control)
    joint = oa.mixture(marginals, lam)
    population = oa.calibrate(joint, n)
    rule = "is in Λ: the paper's rule keeps both margins"
    if population.rounding != "paper":
        rule = "is outside Λ: the paper's rule misses a row sum, so controlled rounding was used"
    words = say(
        f"At N = {n}, λ = {lam:g} {rule}.",
        "" if population.marginals == marginals else f"The marginals were rounded to {n} units.",
        f"For these units: {population.joint._summary()}",
        "" if marginals.treated_dominates else marginals.explain_dominance(),
    )
    return [words, alternatives.heat_maps({f"P at λ = {lam:g}": joint, f"{n} units": population})]
