"""The paper's figure with its design under the reader's control: one panel, or all of it."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import ipywidgets as widgets
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

import ordalt as oa
from ordalt.common.formats import format_number
from ordalt.common.kinds import Number
from ordalt.common.lists import one_or_many, per_category
from ordalt.common.numbers import as_share, as_whole
from ordalt.display.canvas import GREY, Picture, fixed_canvas
from ordalt.display.plots import power as panels
from ordalt.display.text import say
from ordalt.display.widgets import controls as make
from ordalt.display.widgets.curves import Design, case_name, read_marginals
from ordalt.display.widgets.explorer import OWN, Explorer, View
from ordalt.planning.power import PAPER_DRAWS, as_alpha

_STATISTICS = {
    "U²": "mann-whitney",
    "χ²": "chi-square",
    "Kolmogorov–Smirnov": "kolmogorov-smirnov",
    "Studentized": "studentized",
    "Best cut": "best-cut",
    "Difference in means": "mean-difference",
}
_SCALES = {"Close up": "plain", "Change from λ = 0": "change"}
_TOP_LABELS = {"plain": "power, close up", "change": "change from λ = 0"}
# The top row takes the first span that holds every line. They are few, so it seldom moves.
_SPANS = {
    "plain": [(panels.CLOSE_UP, 1), (0.7, 1), (0.4, 1), (0, 0.3), (0, 0.6), (0, 1)],
    "change": [(-reach, reach) for reach in (0.07, 0.14, 0.28, 0.7, 1.4)],
}
_DRAWS = {f"{draws:,} draws": draws for draws in (200, 2000, 20_000, PAPER_DRAWS)}
_AT_THE_END = "A slider ends at N = {}, and cuts a larger size down to that; give one in sizes."
_GREY: Any = {"color": GREY, "linewidth": 1.2, "zorder": 1.8}
_TEST = {"statistic": "mann-whitney", "alpha": 0.05, "treated_share": 0.5}
_PAPER = Design(dict(oa.paper.CASES), oa.paper.SIZES, _TEST)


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
        "case": make.menu("Marginals", [*cases, OWN], first),
        **make.shares_boxes({"treated": "0.2, 0.3, 0.5", "control": "0.3, 0.4, 0.3"}),
        "n": _size_slider("N", n),
        "lam": make.lambda_slider(0.5),
        **_design_controls(alpha, treated_share),
    }

    def show_boxes(_moved: str) -> None:
        for arm in make.ARMS:
            make.show(controls[arm], controls["case"].value == OWN)

    def draw(case: str, treated: str, control: str, **settings: Any) -> View:
        marginals = read_marginals(treated, control) if case == OWN else cases[case]
        return _panel_view(case, marginals, **settings)

    return Explorer(draw, controls, react=show_boxes)


def _panel_view(
    name: str, marginals: oa.Marginals, n: int, lam: float, alpha: float, share: float
) -> View:
    lam = round(lam, 9)
    test = _TEST | {"alpha": alpha, "treated_share": share}
    design = Design({1: marginals}, (n,), test, tuple(sorted({*oa.paper.LAMBDAS, lam})))
    grid = design.grid()
    point = grid[grid["lam"] == lam].iloc[0]
    kind = "exact" if point["method"] == "exact" else "approximate"
    first, last = (format_number(grid["power"].iloc[end]) for end in (0, -1))
    words = say(
        f"With {point['n_treated']} of {n} units treated, λ = {lam:g} and α = {alpha:g},",
        f"the {kind} power is {format_number(point['power'])}.",
        f"It is {first} at λ = 0 and {last} at λ = 1.",
        *design.caveats(grid),
    )

    with fixed_canvas(6.3, 4.6, (0.65, 0.5, 5.35, 3.5)) as (figure, (ax,)):
        panels.draw_curves(ax, grid, mark=lam)
        panels.label_panel(ax, name, marginals)
        panels.plain_axis(ax, 0)
        ax.set_ylabel(f"{kind} power")
        # On an axis that never zooms, a gentle tilt is easier read than seen.
        below = grid["power"].max() > 0.5
        for row in grid[grid["lam"].isin(oa.paper.LAMBDAS)].itertuples():
            text = f"{row.power:.3f}" if not 0.999 < row.power < 1 else ">0.999"
            side = {0: "left", 1: "right"}.get(row.lam, "center")
            ax.text(row.lam, row.power + (-0.08 if below else 0.05), text, ha=side, size=9)
    return [words, Picture(figure, f"Power against λ for N = {n}, from {first} to {last}.")]


def figure(
    *,
    sizes: Iterable[int] | int = oa.paper.SIZES,
    alpha: Number = 0.05,
    treated_share: Number = 0.5,
) -> Explorer:
    """The paper's Figure 1 (Section 4), with its sizes, α, allocation, statistic and cases to set.

    Each case is drawn twice: on an axis that holds every line, and from 0 to 1. Our exact powers
    at the paper's settings stay in grey. A line that would be slow to find exactly is dashed, and
    its error is given. The preset "The paper's figure" gives every case back the paper's
    marginals, and the other presets leave them alone. Each press of
    "Run Monte Carlo" simulates the powers afresh, and lays the results over the lines. The call
    that finds the powers at full accuracy is under the picture.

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
        "case", "treated 1" to "control 4", "draws", and "simulate", which counts the presses of
        the button.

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

    margins: dict[str, str] = {}
    for number, case in oa.paper.CASES.items():
        margins |= make.typed(case, f" {number}")
    controls = {
        "statistic": make.menu("Statistic", _STATISTICS, "mann-whitney"),
        **_design_controls(alpha, treated_share),
        **{name: _size_slider(f"Size {name[2:]}, N", n) for name, n in sized(given).items()},
        "scale": make.menu("Top row", _SCALES, "plain"),
        "case": make.menu("Edit", {f"Case {number}": number for number in oa.paper.CASES}, 3),
        **make.shares_boxes(margins),
        "draws": widgets.Dropdown(options=_DRAWS, value=PAPER_DRAWS, layout={"width": "130px"}),
        "simulate": widgets.IntText(0),
    }
    paper = {"statistic": "mann-whitney", "alpha": 0.05, "share": 0.5, "scale": "plain"}
    paper |= sized(oa.paper.SIZES)
    presets = {
        "The paper's figure": paper | margins,
        "Small trials": paper | sized([20, 40, 60]) | {"scale": "change"},
        "A stricter test": paper | {"alpha": 0.01},
        "A fifth treated": paper | {"share": 0.2},
        "The χ² statistic": paper | {"statistic": "chi-square"},
    }

    runs: dict[int, pd.DataFrame] = {}  # kept so that a change of scale does not simulate again

    def press() -> None:
        controls["simulate"].value += 1

    def react(moved: str) -> None:
        if moved not in ("simulate", "scale", "case"):  # the points belong to the old design
            controls["simulate"].value = 0
            runs.clear()
        for name in margins:
            make.show(controls[name], name.endswith(str(controls["case"].value)))
        _offer_cuts(controls["statistic"], [controls[name].value for name in margins])

    def draw(scale: str, simulate: int, draws: int, statistic: str, **values: Any) -> View:
        cases = {number: _typed_case(number, values) for number in oa.paper.CASES}
        chosen = tuple(dict.fromkeys(values[name] for name in slots))
        test = {"statistic": statistic, "alpha": values["alpha"], "treated_share": values["share"]}
        design = Design(_cases_with(statistic, cases), chosen, test)
        if simulate and simulate not in runs:
            runs[simulate] = _simulate(design, draws, simulate, explorer.status)
        words, picture = _figure_view(design, cases, scale, draws, runs.get(simulate))
        ends = [values[name] for name in slots if values[name] == controls[name].max]
        clipped = [say(_AT_THE_END.format(end)) for end in ends[:1]]
        return [words, *clipped, design.call(), picture]

    run = widgets.HBox([controls["draws"], make.button("Run Monte Carlo", press, width="162px")])
    shown = "statistic", "alpha", *slots, "case", *margins, "share", "scale"
    above = [*(controls[name] for name in shown), run]
    explorer = Explorer(
        draw, controls, [], above=above, presets=presets, free=["scale"], react=react
    )
    return explorer


def _offer_cuts(menu: Any, marginals: Sequence[str]) -> None:
    """List the cuts of the longest scale, and keep the one that is chosen."""
    with suppress(ValueError):  # the redraw will say what was mistyped
        longest, chosen = max(len(per_category(text, "")) for text in marginals), menu.value
        cuts = range(1, max(longest, _cut_of(chosen) + 1))
        options = _STATISTICS | {f"Category {cut} or better": f"cut:{cut}" for cut in cuts}
        if len(options) != len(menu.options):
            with menu.hold_sync():
                menu.options, menu.value = options, chosen


def _cut_of(statistic: str) -> int:
    return int(statistic.partition("cut:")[2] or 0)


def _cases_with(statistic: str, cases: Mapping[int, oa.Marginals]) -> dict[int, oa.Marginals]:
    cut = _cut_of(statistic)
    if all(case.n_categories <= cut for case in cases.values()):
        raise ValueError(f"No case has a category {cut}, counting from 0; choose a lower cut.")
    return {number: case for number, case in cases.items() if case.n_categories > cut}


def _typed_case(number: int, values: Mapping[str, Any]) -> oa.Marginals:
    try:
        return read_marginals(*(values[f"{arm} {number}"] for arm in make.ARMS))
    except ValueError as error:
        raise ValueError(f"Case {number}: {error}") from None


def _simulate(design: Design, draws: int, seed: int, status: Any) -> pd.DataFrame:
    points, total = [], len(design.cases) * len(design.sizes) * len(design.lams)
    for done, point in enumerate(design.simulate(draws, seed), start=1):
        points.append(point)
        bar = f'<progress value="{done}" max="{total}"></progress> {done} of {total} powers'
        status.value = f'<i style="animation: none">{bar}</i>'  # no fading in at every step
    return pd.concat(points, ignore_index=True)


def _figure_view(
    design: Design, cases: Mapping[int, oa.Marginals], scale: str, draws: int, points: Any
) -> View:
    grid = design.grid()
    span = f"from {format_number(grid['power'].min())} to {format_number(grid['power'].max())}"
    words = [
        "These are the paper's settings." if design == _PAPER else "",
        f"{'Exact power' if set(grid['method']) == {'exact'} else 'Power'} runs {span}.",
        *design.caveats(grid),
    ]
    if points is not None:
        pairs = grid.merge(points, on=["case", "n", "lam"])
        words.append(
            f"Each × is from {draws:,} random assignments, with a standard error up to "
            f"{points['standard_error'].max():.1g}; the widest gap to its dot is "
            f"{(pairs['power_x'] - pairs['power_y']).abs().max():.4f}."
        )
    alt = f"Power against λ in four cases, for N = {', '.join(map(str, design.sizes))}: {span}."
    return [say(*words), Picture(_draw_figure(grid, points, cases, scale), alt)]


def _draw_figure(
    grid: pd.DataFrame, points: Any, cases: Mapping[int, oa.Marginals], scale: str
) -> Any:
    rows = (1.85, 1.65), (0.48, 1.16)  # the bottom and the height of each
    boxes = [(1.2 + 2.04 * j, bottom, 1.9, height) for bottom, height in rows for j in range(4)]
    whole = _PAPER.grid(), grid, grid.iloc[:0] if points is None else points
    close = [_on_scale(each, grid if each is points else each, scale) for each in whole]
    span = next(span for span in _SPANS[scale] if close[1]["power"].between(*span).all())
    top_label = "power, 0 to 1" if span == (0, 1) else _TOP_LABELS[scale]
    with fixed_canvas(9.3, 4.05, *boxes) as (picture, axes):
        for (case, marginals), top, bottom in zip(cases.items(), axes[:4], axes[4:], strict=True):
            _draw_panel(top, case, close, scale, span)
            name = case_name(case, marginals)
            top.set_title(f"{name}: Hellinger {marginals.hellinger:.3f}", size=9)
            top.set_xticks([])
            _draw_panel(bottom, case, whole, "plain", (0, 1))
            bottom.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
            if case not in set(grid["case"]):
                note = f"no such cut: its\ncategories are 0 to {marginals.n_categories - 1}"
                bottom.text(0.5, 0.25, note, ha="center", va="center", size=9)
        for ax in (*axes[1:4], *axes[5:]):
            ax.tick_params(labelleft=False)
        for height, label in ((0.66, top_label), (0.27, "power, 0 to 1")):
            picture.text(0.01, height, label, rotation=90, ha="center", va="center")
        picture.text(0.56, 0.02, panels.LAMBDA_LABEL, ha="center")
        grey = Line2D([], [], label="our exact values at the paper's settings", **_GREY)
        keys = [*max((ax.get_legend_handles_labels()[0] for ax in axes), key=len), grey]
        picture.legend(handles=keys, loc="upper center", ncols=len(keys), borderaxespad=0)
    return picture


def _on_scale(rows: pd.DataFrame, lines: pd.DataFrame, scale: str) -> pd.DataFrame:
    """The rows with their heights in the top row, where a change is from the start of `lines`."""
    starts = lines.groupby(["case", "n"])["power"].first().rename("start")
    start = rows.join(starts, on=["case", "n"])["start"] if scale == "change" else 0
    return rows.assign(power=(rows["power"] - start).clip(*_SPANS[scale][-1]))


def _draw_panel(
    ax: Axes, case: int, layers: Sequence[pd.DataFrame], scale: str, span: tuple[float, float]
) -> None:
    paper, lines, crosses = (layer[layer["case"] == case] for layer in layers)
    ax.plot(oa.paper.LAMBDAS, paper["power"].to_numpy().reshape(3, -1).T, **_GREY)
    panels.draw_curves(ax, lines, size=3)
    panels.draw_crosses(ax, crosses)
    if scale == "change":
        ax.set(yticks=np.linspace(*span, 3) / 1.4, ylim=span)
    else:
        room = 0.04 * (span[1] - span[0])
        ax.set_yticks(np.linspace(*span, 3 if span == (0, 1) else 4))
        ax.set_ylim(span[0] - room, span[1] + room)
    if not crosses["power"].between(*ax.get_ylim()).all():
        ax.text(0.03, -0.09, "some points are off this scale", size=8, transform=ax.transAxes)


def _size_slider(label: str, n: Any) -> Any:
    return make.slider(label, as_whole(n, "n", least=2), 8, 300)


def _design_controls(alpha: Number, treated_share: Number) -> dict[str, Any]:
    level, share = as_alpha(alpha), float(as_share(treated_share, "treated_share"))
    return {
        "alpha": make.menu("α", sorted({0.001, 0.01, 0.025, 0.05, 0.1, level}), level),
        "share": make.slider("Share treated", share, 0.1, 0.9, 0.01),
    }
