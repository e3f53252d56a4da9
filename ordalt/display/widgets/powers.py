"""One panel of the paper's figure."""

from typing import Any

import ordalt as oa
from ordalt.display.plots.power import figure1
from ordalt.display.text import say
from ordalt.display.widgets.explorer import Explorer, View, lambda_slider, menu, shares_box, slider
from ordalt.outcomes.kinds import Number
from ordalt.outcomes.numbers import as_share, as_whole

_OWN = "Your own"
_MOST_EXACT_UNITS = 400


def power(
    *, case: int = 3, n: int = 120, alpha: Number = 0.05, treated_share: Number = 0.5
) -> Explorer:
    """Redraw a panel of the paper's figure for any case or marginals, N, λ, α and allocation."""
    cases = {f"Case {number}": marginals for number, marginals in oa.paper.CASES.items()}
    level = float(as_share(alpha, "alpha"))
    controls = {
        "case": menu("Marginals", [*cases, _OWN], f"Case {case}"),
        "treated": shares_box("treated", [0.2, 0.3, 0.5]),
        "control": shares_box("control", [0.3, 0.4, 0.3]),
        "n": slider("N", as_whole(n, "n", least=2), 8, 300),
        "lam": lambda_slider(0.5),
        "alpha": menu("α", sorted({0.001, 0.01, 0.025, 0.05, 0.1, level}), level),
        "share": slider("Share treated", float(as_share(treated_share, "share")), 0.1, 0.9, 0.01),
    }

    def show_boxes(_change: Any = None) -> None:
        for name in ("treated", "control"):
            controls[name].layout.display = None if controls["case"].value == _OWN else "none"

    def draw(
        case: str, treated: str, control: str, n: int, lam: float, alpha: float, share: float
    ) -> View:
        marginals = oa.Marginals(treated, control) if case == _OWN else cases[case]
        return _power_view(case, marginals, n, lam, alpha, share)

    controls["case"].observe(show_boxes, names="value")
    show_boxes()
    return Explorer(draw, controls)


def _power_view(
    name: str, marginals: oa.Marginals, n: int, lam: float, alpha: float, treated_share: float
) -> View:
    """One panel of the paper's figure."""
    exact = marginals.n_categories <= 3 and n <= _MOST_EXACT_UNITS
    lam = round(lam, 9)
    grid = oa.power_grid(
        {name: marginals},
        n,
        sorted({*oa.paper.LAMBDAS, lam}),
        alpha=alpha,
        treated_share=treated_share,
        method="exact" if exact else "asymptotic",
        progress=False,
    )
    point = grid[grid["lam"] == lam].iloc[0]
    caveat = (
        "This is the large-sample formula, since exact power would be slow here; its error may "
        f"reach about {point['approximation_error']:.1g}."
    )
    words = say(
        f"With {point['n_treated']} of {n} units treated, λ = {lam:g} and α = {alpha:g},",
        f"the {'exact' if exact else 'approximate'} power is {point['power']:.4f}.",
        "" if exact else caveat,
    )
    return [words, figure1(grid, {name: marginals}, mark=lam)]
