"""Pictures of a grid of powers: the paper's Figure 1, and power against N."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from ordalt.alternatives.couplings import max_kappa
from ordalt.common.numbers import as_whole
from ordalt.common.options import as_choice
from ordalt.display.canvas import (
    INK,
    MARKERS,
    RED,
    SERIES,
    Picture,
    canvas,
    drawable,
)
from ordalt.examples.paper import LAMBDAS
from ordalt.outcomes.marginals import Marginals
from ordalt.planning.grid import named_cases

LAMBDA_LABEL = "λ (0: largest κ, 1: independence)"
CLOSE_UP = 0.88  # every power at the paper's settings lies above this
EDGE = 1e-7  # the logit axis cannot show 0 or 1


def figure1(
    grid: pd.DataFrame,
    cases: Mapping[Any, Marginals] | Sequence[Marginals] | Marginals,
    *,
    mark: float | None = None,
    crosses: pd.DataFrame | None = None,
    scale: str = "plain",
    columns: int = 2,
) -> Picture:
    """Power against λ for each N, with a panel per case, as in the paper's Figure 1 (Section 4).

    Parameters
    ----------
    grid : DataFrame
        A result of `ordalt.power_grid`. Lines that are not exact are dashed. With several
        statistics, each has panels of its own.
    cases : dict, list or Marginals
        The marginals from which the grid was made, by the same names.
    mark : float, optional
        A value of λ whose points are ringed.
    crosses : DataFrame, optional
        A second grid of the same cases and sizes, such as a simulated one, to lay over the lines.
    scale : {"plain", "logit"}
        A plain axis runs from below the least power up to 1. A logit axis keeps powers near 1
        apart, but makes the flattest lines look the steepest.
    columns : {1, 2}
        The panels in a row. One suits a narrow page.

    Returns
    -------
    Picture

    Examples
    --------
    >>> grid = oa.power_grid(oa.paper.CASES, oa.paper.SIZES)
    >>> plots.figure1(grid, oa.paper.CASES).save("figure1.pdf")
    """
    logit = as_choice(scale, "scale", ["plain", "logit"]) == "logit"
    _require_grid(grid)
    least, greatest = grid["power"].min(), grid["power"].max()
    if crosses is not None:
        _require_grid(crosses)
        crosses = crosses.assign(power=crosses["power"].clip(EDGE, 1 - EDGE))
    if logit:
        grid = grid.assign(power=grid["power"].clip(EDGE, 1 - EDGE))
    panels = _panels(grid, named_cases(cases))
    is_narrow = as_whole(columns, "columns", least=1, most=2) == 1 or len(panels) > 1
    columns = min(int(columns), len(panels))
    rows = math.ceil(len(panels) / columns)
    width, height = (4.5 * columns, 3.3 * rows + 0.4) if is_narrow else (6.5, 3.9)
    with canvas(width, height, rows, columns, squeeze=False, sharey=True) as (figure, axes):
        for ax, (name, marginals, panel) in zip(axes.flat, panels, strict=False):
            draw_curves(ax, panel, mark=mark)
            label_panel(ax, name, marginals)
            if crosses is not None:
                keys = panel.filter(["case", "statistic", "n"]).drop_duplicates()
                draw_crosses(ax, keys.merge(crosses))
        for ax in axes.flat[len(panels) :]:
            ax.set_visible(False)
        shown = pd.concat([grid, crosses])
        if logit:
            logit_axis(axes[0, 0], shown["power"].min(), shown["power"].max())
        else:
            plain_axis(axes[0, 0], min(CLOSE_UP, math.floor(50 * shown["power"].min()) / 50))
        for row, ax in enumerate(axes[:, 0]):
            methods = pd.concat(panel for *_, panel in panels[row * columns :][:columns])["method"]
            kind = "exact power" if set(methods) == {"exact"} else "power (dashed: approximate)"
            ax.set_ylabel(f"{kind} (logit scale)" if logit else kind)
        figure.legend(
            *axes[0, 0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=3 if width < 5 else 5,
        )
    each = "case and statistic" if "statistic" in grid else "case"
    alt = f"Power against λ, with a panel for each {each} and a line for each N."
    return Picture(figure, f"{alt} It runs from {least:.3f} to {greatest:.3f}.")


def power_functions(
    grid: pd.DataFrame, *, target: float | None = None, needed: Mapping[Any, int] | None = None
) -> Picture:
    """Power against N for each statistic: a line at its least over λ, and a band to its greatest.

    Parameters
    ----------
    grid : DataFrame
        A result of `ordalt.power_grid`, with up to ten statistics. Each case gets a panel, and
        lines that are not exact are dashed.
    target : float, optional
        A power at which to draw a level line.
    needed : dict, optional
        A size for each statistic, such as that from `ordalt.sample_size`, to mark by a dotted line.

    Returns
    -------
    Picture

    Examples
    --------
    >>> grid = oa.power_grid(oa.paper.CASES[3], [20, 40, 60], statistic=["mann-whitney", "cut:1"])
    >>> picture = plots.power_functions(grid, target=0.8)
    """
    _require_grid(grid)
    if "statistic" not in grid:
        grid = grid.assign(statistic="power")
    statistics, cases = list(grid["statistic"].unique()), grid.groupby("case", sort=False)
    as_whole(len(statistics), "The number of statistics in one picture", most=len(SERIES))
    names = legible(list(map(str, statistics)))
    with canvas(7.5, 0.6 + 3.4 * len(cases), len(cases), squeeze=False) as (figure, axes):
        for ax, (case, panel) in zip(axes.flat, cases, strict=True):
            for statistic, rows in panel.groupby("statistic", sort=False):
                place = statistics.index(statistic)
                span = rows.groupby("n")["power"].agg(["min", "max"])
                draw_band(ax, span, span["min"], rows["method"], names[place], place)
                if needed and statistic in needed:
                    ax.axvline(needed[statistic], color=SERIES[place], linestyle=":")
            if target is not None:
                ax.axhline(target, color=INK, linewidth=0.8, label=f"target, {target:g}")
            plain_axis(ax, min(0.8, math.floor(5 * min(grid["power"].min(), target or 1)) / 5))
            ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
            ax.set(xlabel="N, both arms together", title=_case_name(case) if len(cases) > 1 else "")
            ax.set_ylabel("power: least over λ (line),\nup to greatest (band)")
            ax.grid(axis="y")
        figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    largest = grid[grid["n"] == grid["n"].max()].groupby("statistic", sort=False)["power"].min()
    ends = ", ".join(f"{statistic} {power:.3f}" for statistic, power in largest.items())
    alt = "Power against N for each statistic, with a band over λ."
    return Picture(figure, f"{alt} The least at N = {grid['n'].max()}: {ends}.")


def draw_band(ax: Axes, span: Any, line: Any, methods: Any, name: str, place: int) -> None:
    """One statistic's band from `span`'s min to its max, and a line that is dashed unless exact."""
    style, colour = "-" if set(methods) == {"exact"} else "--", SERIES[place]
    label = f" {name}" if name.startswith("_") else name  # a legend would pass over it
    ax.fill_between(span.index, span["min"], span["max"], color=colour, alpha=0.2, linewidth=0)
    ax.vlines(span.index, span["min"], span["max"], color=colour, linewidth=1)  # shows at a lone N
    ax.plot(line, style, color=colour, marker=MARKERS[place], markersize=5, label=label)


def legible(names: Sequence[str], width: int = 28, lines: int = 2) -> list[str]:
    """The statistics' names. One that cannot be drawn goes by its place among them."""
    places = (f"no. {place + 1} in the table" for place in range(len(names)))
    pairs = zip(names, places, strict=True)
    drawn = [name if drawable([name], otherwise=[""])[0] else place for name, place in pairs]
    return drawable(drawn, width, lines)


def _require_grid(grid: Any) -> None:
    needed = {"case", "n", "lam", "power", "method"}
    if not isinstance(grid, pd.DataFrame) or grid.empty or not needed <= set(grid):
        raise ValueError("grid must be a result of ordalt.power_grid, with at least one row.")
    if grid.filter(["case", "statistic", "n", "lam"]).duplicated().any():
        raise ValueError(
            "The grid has two powers for one case, N and λ. List each N and λ once; to compare "
            "statistics, give power_grid a list of them, or add a column named statistic."
        )


def _case_name(case: Any) -> str:
    return case if isinstance(case, str) else f"Case {case}"


def _panels(
    grid: pd.DataFrame, cases: Mapping[Any, Marginals]
) -> list[tuple[str, Marginals, pd.DataFrame]]:
    """The title, the marginals and the rows of each panel."""
    panels = []
    for case, marginals in cases.items():
        rows = grid[grid["case"] == case]
        if rows.empty:
            raise ValueError(f"The grid has no case {case!r}; give the cases it was made from.")
        if "statistic" not in grid:
            panels.append((_case_name(case), marginals, rows))
            continue
        groups = rows.groupby("statistic", sort=False)
        names = legible([str(statistic) for statistic, _ in groups], 44, 1)
        for statistic, (_, own) in zip(names, groups, strict=True):
            name = f"{_case_name(case)}, {statistic}" if len(cases) > 1 else statistic
            panels.append((name, marginals, own))
    return panels


def draw_curves(ax: Axes, panel: pd.DataFrame, *, mark: float | None = None, size: int = 5) -> None:
    """Draw one case's rows of a power grid: a line for each N, dashed unless it is exact."""
    for index, (n, rows) in enumerate(panel.groupby("n", sort=False)):
        line = rows.sort_values("lam")
        ax.plot(
            line["lam"].to_numpy(),
            line["power"].to_numpy(),
            "-" if set(line["method"]) == {"exact"} else "--",
            color=SERIES[index % 10],
            marker=MARKERS[index % 10],
            markersize=size,
            label=f"N = {n}",
        )
    if mark is not None:
        chosen = panel[panel["lam"] == mark]
        ax.plot(chosen["lam"], chosen["power"], "o", ms=13, mfc="none", mec=RED, mew=2)
    ax.set_xlim(-0.04, 1.04)
    ax.grid(axis="y")


def draw_crosses(ax: Axes, points: pd.DataFrame) -> None:
    """Mark one panel's points, each in the colour of its N."""
    if len(points):
        colours = [SERIES[line % len(SERIES)] for line in pd.factorize(points["n"])[0]]
        ax.scatter(points["lam"], points["power"], 45, colours, marker="x", lw=1.2)


def label_panel(ax: Axes, name: str, marginals: Marginals) -> None:
    """Give a panel its title, with λ along the bottom and κ along the top."""
    ax.set_xticks(LAMBDAS, [f"{lam:g}" for lam in LAMBDAS])
    ax.set_xlabel(LAMBDA_LABEL)
    facts = f"J = {marginals.n_categories},  Hellinger {marginals.hellinger:.3f}"
    title = f"{name}:  {facts}" if len(name) <= 14 else f"{drawable([name], 44, 1)[0]}:\n{facts}"
    ax.set_title(title, y=1, pad=26)
    largest = max_kappa(marginals).kappa
    if not np.isnan(largest):
        kappas = [f"{(1 - lam) * largest:z.2f}" for lam in LAMBDAS]
        kappas[0] = f"κ = {kappas[0]}"
        ax.secondary_xaxis("top").set_xticks(LAMBDAS, kappas, fontsize=9)


def plain_axis(ax: Axes, low: float) -> None:
    """Run the power axis from `low` to 1, with room for a marker at either end."""
    room = 0.04 * (1 - low)
    ax.set_ylim(low - room, 1 + room)


def logit_axis(ax: Axes, low: float, high: float) -> None:
    """Run a logit axis from `low` to `high`. Its last ticks stand for all that lies beyond."""
    ax.set_yscale("logit")
    odds = high / (1 - high) / (low / (1 - low))
    ticks = [1e-5, 1e-3, 0.1, 0.5, 0.9, *(1 - 0.1**k for k in range(2, 7))]
    if odds < 1e5:  # a short axis needs ticks between the nines
        ticks += [1e-6, 1e-4, 0.01, 0.2, 0.8, 0.95]
    if odds < 30:
        ticks += [p for k in range(2, 7) for f in (2, 5) for p in (f * 0.1**k, 1 - f * 0.1**k)]
    names = {round(tick, 7): f"{tick:.7f}".rstrip("0") for tick in ticks}
    names |= {EDGE: f"≤ {EDGE:.7f}", 1 - EDGE: f"≥ {1 - EDGE:.7f}"}
    ax.set_yticks(list(names), list(names.values()))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set_ylim(low / (low + 1.7 * (1 - low)), 1.7 * high / (1.7 * high + 1 - high))
