"""One panel of the paper's figure, and the curves and controls that the whole figure shares."""

from functools import lru_cache
from typing import Any

import pandas as pd

import ordalt as oa
from ordalt.display.canvas import Picture, fixed_canvas
from ordalt.display.plots.figure import draw_curves, label_panel, plain_axis
from ordalt.display.text import say
from ordalt.display.widgets.controls import lambda_slider, menu, shares_box, show, slider
from ordalt.display.widgets.explorer import OWN, Explorer, View
from ordalt.outcomes.kinds import Number
from ordalt.outcomes.numbers import as_share, as_whole
from ordalt.outcomes.showing import format_number
from ordalt.planning.power import as_alpha

_QUICK_DRAWS = 4000


def power(
    *, case: int = 3, n: int = 120, alpha: Number = 0.05, treated_share: Number = 0.5
) -> Explorer:
    """Redraw a panel of the paper's figure for any case or marginals, N, λ, α and allocation.

    The power axis always runs from 0 to 1. Where exact power would be slow, the large-sample
    formula is drawn dashed, and its error is given.

    Parameters
    ----------
    case : {1, 2, 3, 4}
        The case of the paper's Section 4 to begin with.
    n : int
        The first number of units.
    alpha, treated_share : float
        The first significance level, and the first share of the units that is treated.

    Returns
    -------
    Explorer
        With the controls "case", "treated", "control", "n", "lam", "alpha" and "share".

    Examples
    --------
    >>> explorer = explore.power(case=1, n=160)
    >>> explorer.controls["lam"].value = 0.75
    >>> "the exact power is 0.9897" in explorer.text
    True
    """
    cases = {f"Case {number}": marginals for number, marginals in oa.paper.CASES.items()}
    first = f"Case {as_whole(case, 'case', least=1, most=len(cases))}"
    controls = {
        "case": menu("Marginals", [*cases, OWN], first),
        "treated": shares_box("treated", [0.2, 0.3, 0.5]),
        "control": shares_box("control", [0.3, 0.4, 0.3]),
        "n": size_slider("N", n),
        "lam": lambda_slider(0.5),
        **design_controls(alpha, treated_share),
    }

    def show_boxes(_moved: str = "") -> None:
        for name in ("treated", "control"):
            show(controls[name], controls["case"].value == OWN)

    def draw(case: str, treated: str, control: str, **settings: Any) -> View:
        marginals = oa.Marginals(treated, control) if case == OWN else cases[case]
        return _view(case, marginals, **settings)

    show_boxes()
    return Explorer(draw, controls, react=show_boxes)


def _view(
    name: str, marginals: oa.Marginals, n: int, lam: float, alpha: float, share: float
) -> View:
    lam = round(lam, 9)
    grid = curve(marginals, n, alpha, share, lams=tuple(sorted({*oa.paper.LAMBDAS, lam})))
    point = grid[grid["lam"] == lam].iloc[0]
    kind = "exact" if point["method"] == "exact" else "approximate"
    first, last = (format_number(grid["power"].iloc[end]) for end in (0, -1))
    words = say(
        f"With {point['n_treated']} of {n} units treated, λ = {lam:g} and α = {alpha:g},",
        f"the {kind} power is {format_number(point['power'])}.",
        f"It is {first} at λ = 0 and {last} at λ = 1.",
        f"The marginals were rounded to {n} units." if marginals.rounded(n) != marginals else "",
        caveat(grid),
    )

    with fixed_canvas(6.3, 4.6, (0.65, 0.5, 5.35, 3.5)) as (figure, (ax,)):
        draw_curves(ax, grid, mark=lam)
        label_panel(ax, name, marginals)
        plain_axis(ax, 0)
        ax.set_ylabel(f"{kind} power")
        # On an axis that never zooms, a gentle tilt is easier read than seen.
        below = grid["power"].max() > 0.5
        for row in grid[grid["lam"].isin(oa.paper.LAMBDAS)].itertuples():
            text = f"{row.power:.3f}" if not 0.999 < row.power < 1 else ">0.999"
            side = {0: "left", 1: "right"}.get(row.lam, "center")
            ax.text(row.lam, row.power + (-0.08 if below else 0.05), text, ha=side, size=9)
    return [words, Picture(figure, f"Power against λ for N = {n}, from {first} to {last}.")]


def size_slider(label: str, n: Any) -> Any:
    """A slider for a trial's size."""
    return slider(label, as_whole(n, "n", least=2), 8, 300)


def design_controls(alpha: Number, treated_share: Number) -> dict[str, Any]:
    """The controls "alpha" and "share"."""
    level, share = as_alpha(alpha), float(as_share(treated_share, "treated_share"))
    return {
        "alpha": menu("α", sorted({0.001, 0.01, 0.025, 0.05, 0.1, level}), level),
        "share": slider("Share treated", share, 0.1, 0.9, 0.01),
    }


@lru_cache(maxsize=512)
def curve(
    marginals: oa.Marginals,
    n: int,
    alpha: float,
    share: float,
    statistic: str = "mann-whitney",
    lams: tuple[float, ...] = oa.paper.LAMBDAS,
) -> pd.DataFrame:
    """One line of the figure, exact unless that would take more than a few seconds."""
    three = 400 if statistic == "mann-whitney" else 240
    method = "exact"
    if n > {2: 2000, 3: three, 4: 40}.get(marginals.n_categories, 16):
        method = "monte-carlo" if statistic == "chi-square" else "asymptotic"
    return oa.power_grid(
        marginals,
        n,
        lams,
        alpha=alpha,
        treated_share=share,
        method=method,
        draws=_QUICK_DRAWS,
        rng=0,
        progress=False,
        statistic=statistic,
    )


def caveat(grid: pd.DataFrame) -> str:
    """How far the dashed lines can be trusted, if there are any."""
    start = "Where exact power would be slow, a dashed line is"
    if "asymptotic" in set(grid["method"]):
        error = grid["approximation_error"].max()
        return f"{start} the large-sample formula, whose error may reach about {error:.1g}."
    if "monte-carlo" in set(grid["method"]):
        return f"{start} simulated, with a standard error up to {grid['standard_error'].max():.1g}."
    return ""
