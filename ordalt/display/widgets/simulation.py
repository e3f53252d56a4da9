"""The paper's whole figure, with its design under the reader's control."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

import ordalt as oa
from ordalt.display.canvas import GREY, INK, Picture, fixed_canvas
from ordalt.display.plots.figure import (
    CLOSE_UP,
    EDGE,
    LAMBDA_LABEL,
    draw_curves,
    logit_axis,
    plain_axis,
)
from ordalt.display.text import say
from ordalt.display.widgets.controls import menu, shares_box, shares_text, show
from ordalt.display.widgets.explorer import Explorer, View
from ordalt.display.widgets.powers import caveat, curve, design_controls, size_slider
from ordalt.outcomes.kinds import Number
from ordalt.outcomes.lists import one_or_many
from ordalt.outcomes.showing import format_number
from ordalt.planning.power import PAPER_DRAWS

_STATISTICS = {"U²": "mann-whitney", "χ²": "chi-square", "Difference in means": "mean-difference"}
_SCALES = {"Close up": "plain", "Logit scale": "logit"}
_DRAWS = {f"{draws:,} draws": draws for draws in (200, 2000, 20_000, PAPER_DRAWS)}
_GREY: Any = {"color": GREY, "linewidth": 1.2, "zorder": 1.8}
_ARMS = "treated", "control"
_PAPER = oa.paper.CASES, oa.paper.SIZES, 0.05, 0.5, "mann-whitney"


def figure(
    *,
    sizes: Iterable[int] | int = oa.paper.SIZES,
    alpha: Number = 0.05,
    treated_share: Number = 0.5,
) -> Explorer:
    """The paper's Figure 1 (Section 4), with its sizes, α, allocation, statistic and cases to set.

    Each case is drawn twice on axes that never move: close up, as in the paper, and from 0 to 1.
    The paper's own curves stay in grey. A button runs the paper's Monte Carlo procedure and lays
    its points over the lines.

    Parameters
    ----------
    sizes : list of int
        The first sample sizes. Each gets a slider, and there are at least three sliders.
    alpha, treated_share : float
        The first significance level, and the first share of the units that is treated.

    Returns
    -------
    Explorer
        With the controls "preset", "statistic", "alpha", "share", "n 1", "n 2", "n 3", "scale",
        "case", "treated 1" to "control 4", "draws" and "simulate".

    Examples
    --------
    >>> explorer = explore.figure(sizes=[20, 40, 60])
    >>> explorer.controls["preset"].value
    'Small trials'
    """
    given = one_or_many(sizes, "sizes")
    slots = [f"n {slot + 1}" for slot in range(max(3, len(given)))]

    def sized(values: Sequence[Any]) -> dict[str, Any]:
        return {name: values[min(slot, len(values) - 1)] for slot, name in enumerate(slots)}

    margins = {
        f"{arm} {number}": getattr(case, arm)
        for number, case in oa.paper.CASES.items()
        for arm in _ARMS
    }
    controls = {
        "statistic": menu("Statistic", _STATISTICS, "mann-whitney"),
        **design_controls(alpha, treated_share),
        **{name: size_slider(f"Size {name[2:]}, N", n) for name, n in sized(given).items()},
        "scale": menu("Top row", _SCALES, "plain"),
        "case": menu("Edit", {f"Case {number}": number for number in oa.paper.CASES}, 3),
        **{name: shares_box(name.split()[0], shares) for name, shares in margins.items()},
        "draws": widgets.Dropdown(options=_DRAWS, value=PAPER_DRAWS, layout={"width": "130px"}),
        "simulate": widgets.ToggleButton(description="Run Monte Carlo", layout={"width": "162px"}),
    }
    paper = {"statistic": "mann-whitney", "alpha": 0.05, "share": 0.5, **sized(oa.paper.SIZES)}
    paper |= {name: shares_text(shares) for name, shares in margins.items()}
    presets = {
        "The paper's figure": paper,
        "Small trials": paper | sized([20, 40, 60]),
        "A stricter test": paper | {"alpha": 0.01},
        "A fifth treated": paper | {"share": 0.2},
        "The χ² statistic": paper | {"statistic": "chi-square"},
    }

    def react(moved: str = "") -> None:
        if moved not in ("simulate", "scale", "case"):  # the points belong to the old design
            controls["simulate"].value = False
        for name in margins:
            show(controls[name], name.endswith(str(controls["case"].value)))

    def draw(scale: str, simulate: bool, draws: int, **values: Any) -> View:
        cases = {number: _marginals(number, values) for number in oa.paper.CASES}
        chosen = tuple(dict.fromkeys(values[name] for name in slots))
        design = cases, chosen, values["alpha"], values["share"], values["statistic"]
        return _view(design, scale, draws if simulate else 0)

    react()
    order = ["statistic", "alpha", *slots, "case", *margins, "share", "scale"]
    button = widgets.HBox([controls["draws"], controls["simulate"]])
    above = [*(controls[name] for name in order), button]
    return Explorer(draw, controls, [], above=above, presets=presets, react=react)


def _marginals(number: int, values: Mapping[str, Any]) -> oa.Marginals:
    try:
        return oa.Marginals(*(values[f"{arm} {number}"] for arm in _ARMS))
    except ValueError as error:
        raise ValueError(f"Case {number}: {error}") from None


def _grid(cases: Mapping[int, oa.Marginals], sizes: Sequence[int], *test: Any) -> pd.DataFrame:
    lines = {(case, n): curve(cases[case], n, *test) for case in cases for n in sizes}
    return pd.concat(
        [line.assign(case=case) for (case, _), line in lines.items()], ignore_index=True
    )


@cache
def _papers_grid() -> pd.DataFrame:
    return _grid(*_PAPER)


def _simulated(design: tuple[Any, ...], draws: int) -> np.ndarray:
    cases, sizes, alpha, share, statistic = design
    options: Any = {"method": "monte-carlo", "draws": draws, "progress": False}
    options |= {"alpha": alpha, "treated_share": share, "statistic": statistic}
    grids = (oa.power_grid(case, sizes, rng=number, **options) for number, case in cases.items())
    return pd.concat(grids)["power"].to_numpy()


def _view(design: tuple[Any, ...], scale: str, draws: int) -> View:
    grid, (cases, sizes, *_) = _grid(*design), design
    low, high = format_number(grid["power"].min()), format_number(grid["power"].max())
    words = [
        "These are the paper's settings." if design == _PAPER else "The paper's curves are grey.",
        f"{'Power' if caveat(grid) else 'Exact power'} runs from {low} to {high}.",
        caveat(grid),
    ]
    if any(case.rounded(n) != case for case in cases.values() for n in sizes):
        words.append("Marginals are rounded to whole units.")
    if scale == "logit":
        words.append("The logit scale makes the flattest lines look the steepest.")
    if draws:
        grid["simulated"] = _simulated(design, draws)
        miss = (grid["simulated"] - grid["power"]).abs().max()
        words.append(
            f"Each × is from {draws:,} random assignments, with a standard error up to "
            f"{0.5 / draws**0.5:.1g}; the furthest is {miss:.4f} from its line."
        )
    alt = f"Power against λ in four cases, for N = {shares_text(sizes)}: from {low} to {high}."
    return [say(*words), Picture(_draw(grid, cases, scale), alt)]


def _draw(grid: pd.DataFrame, cases: Mapping[int, oa.Marginals], scale: str) -> Any:
    rows = (1.85, 1.65), (0.48, 1.16)  # the bottom and the height of each
    boxes = [(1.2 + 2.04 * j, bottom, 1.9, height) for bottom, height in rows for j in range(4)]
    with fixed_canvas(9.3, 4.05, *boxes) as (picture, axes):
        for (case, marginals), top, bottom in zip(cases.items(), axes[:4], axes[4:], strict=True):
            panel, paper = (each[each["case"] == case] for each in (grid, _papers_grid()))
            _draw_panel(top, panel, paper, EDGE if scale == "logit" else 0)
            _draw_panel(bottom, panel, paper, 0)
            if scale == "logit":
                logit_axis(top, CLOSE_UP, 1 - EDGE)
            else:
                top.set_yticks([0.88, 0.92, 0.96, 1])
                plain_axis(top, CLOSE_UP)
            if panel["power"].min() < top.get_ylim()[0]:
                top.text(0.03, -0.09, "▼ some powers are lower", size=8, transform=top.transAxes)
            name = f"Case {case}" if marginals == oa.paper.CASES[case] else f"Your case {case}"
            top.set(xticks=[], title=f"{name}:  τ = {marginals.hellinger:.3f}")
            bottom.axhspan(CLOSE_UP, 1, color="#f1f2f4", zorder=0)
            bottom.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
            bottom.set_yticks([0, 0.5, 1])
            plain_axis(bottom, 0)
        for ax in (*axes[1:4], *axes[5:]):
            ax.tick_params(labelleft=False)
        top_label = "power, logit scale" if scale == "logit" else "power, close up"
        for height, label in ((0.66, top_label), (0.27, "power, 0 to 1")):
            picture.text(0.01, height, label, rotation=90, ha="center", va="center")
        picture.text(0.56, 0.02, LAMBDA_LABEL, ha="center")
        keys = [*axes[4].get_legend_handles_labels()[0], Line2D([], [], label="the paper", **_GREY)]
        picture.legend(handles=keys, loc="upper center", ncols=len(keys), borderaxespad=0)
    return picture


def _draw_panel(ax: Axes, panel: pd.DataFrame, paper: pd.DataFrame, edge: float) -> None:
    powers = paper["power"].to_numpy().reshape(len(oa.paper.SIZES), -1)
    ax.plot(oa.paper.LAMBDAS, powers.T.clip(edge, 1 - edge), **_GREY)
    draw_curves(ax, panel.assign(power=panel["power"].clip(edge, 1 - edge)), size=3)
    if "simulated" in panel:
        points = panel["simulated"].clip(edge, 1 - edge)
        ax.plot(panel["lam"], points, "x", color=INK, markersize=6, markeredgewidth=0.9)
