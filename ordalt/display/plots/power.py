"""Pictures of power."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator, ScalarFormatter

from ordalt.alternatives.couplings import max_kappa
from ordalt.display.canvas import BLUE, GREY, INK, MARKERS, ORANGE, RED, SERIES, Picture, canvas
from ordalt.outcomes.marginals import Marginals
from ordalt.planning.association import PowerRange
from ordalt.planning.blocking import BlockingGain

_EDGE = 1e-7  # the logit axis cannot show 0 or 1


def figure1(
    grid: pd.DataFrame, cases: Mapping[Any, Marginals], *, mark: float | None = None
) -> Picture:
    """The paper's figure from `power_grid`: a panel per case, and power against λ for each N.

    When some power passes 0.99 the axis is a logit, which keeps the curves near 1 apart.
    """
    columns = min(2, len(cases))
    rows = math.ceil(len(cases) / columns)
    stretched = grid["power"].max() > 0.99
    width, height = (9, 3.3 * rows + 0.4) if columns == 2 else (6.5, 3.9)
    with canvas(width, height, rows, columns, squeeze=False, sharey=True) as (figure, axes):
        for ax, (case, marginals) in zip(axes.flat, cases.items(), strict=False):
            panel = grid[grid["case"] == case].sort_values("lam")
            shown = panel.assign(power=panel["power"].clip(_EDGE, 1 - _EDGE))
            for index, (n, line) in enumerate(shown.groupby("n")):
                style = {"color": SERIES[index % 10], "marker": MARKERS[index % 10]}
                ax.plot(line["lam"], line["power"], label=f"N = {n}", markersize=5, **style)
            chosen = shown[shown["lam"] == mark]
            ax.plot(chosen["lam"], chosen["power"], "o", ms=13, mfc="none", mec=RED, mew=2)
            _label_panel(ax, case, marginals)
        for ax in axes.flat[len(cases) :]:
            ax.set_visible(False)
        if stretched:
            _stretch(axes[0, 0], grid["power"].clip(_EDGE, 1 - _EDGE))
        kind = "exact power" if set(grid["method"]) == {"exact"} else "approximate power"
        for ax in axes[:, 0]:
            ax.set_ylabel(f"{kind} (logit scale)" if stretched else kind)
        figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return Picture(
        figure,
        f"Power against λ, with a panel for each case and a line for each N. "
        f"It runs from {grid['power'].min():.3f} to {grid['power'].max():.3f}.",
    )


def _label_panel(ax: Axes, case: Any, marginals: Marginals) -> None:
    lams = np.linspace(0, 1, 5)
    ax.set_xticks(lams, [f"{lam:g}" for lam in lams])
    ax.set(xlabel="λ (0: largest κ, 1: independence)", xlim=(-0.04, 1.04))
    name = case if isinstance(case, str) else f"Case {case}"
    ax.set_title(f"{name}:  J = {marginals.n_categories},  Hellinger τ = {marginals.hellinger:.3f}")
    ax.grid(axis="y")
    top, largest = ax.secondary_xaxis("top"), max_kappa(marginals).kappa
    top.set_xticks(lams, [f"κ = {(1 - lam) * largest:.2f}" for lam in lams], fontsize=9)


def _stretch(ax: Axes, powers: pd.Series) -> None:
    ax.set_yscale("logit")
    low, high = powers.min(), powers.max()
    ticks = [1e-6, 1e-4, 0.01, 0.1, 0.5, 0.8, 0.9, 0.95, *(1 - 0.1**k for k in range(2, 8))]
    if high / (1 - high) < 30 * low / (1 - low):  # a short axis needs ticks between the nines
        ticks += [1 - factor * 0.1**k for k in range(2, 8) for factor in (2, 5)]
    ax.set_yticks(ticks, [f"{tick:.7f}".rstrip("0") for tick in ticks])
    ax.yaxis.set_minor_locator(NullLocator())
    ax.set_ylim(low / (low + 1.7 * (1 - low)), 1.7 * high / (1.7 * high + 1 - high))


def lines(
    frame: pd.DataFrame,
    *,
    ylabel: str,
    alt: str,
    level: float | None = None,
    log_x: bool = False,
) -> Picture:
    """A line for each column against the index, and a dashed line at `level`."""
    count = len(frame.columns)
    markers = list(MARKERS[:count]) if len(frame) < 40 else False
    with canvas(6.8, 3.4) as (figure, ax):
        sns.lineplot(frame, ax=ax, palette=SERIES[:count], markers=markers, dashes=False)
        if level is not None:
            ax.axhline(level, color=INK, linestyle="--", linewidth=1)
        if log_x:
            ax.set_xscale("log")
            ax.set_xticks(frame.index)
            ax.xaxis.set(major_formatter=ScalarFormatter(), minor_locator=NullLocator())
        ax.set_ylabel(ylabel)
        ax.grid(axis="y")
    return Picture(figure, alt)


def power_histogram(found: PowerRange) -> Picture:
    """The power of every table with given margins, with three named tables marked."""
    if found.all_powers is None:
        raise ValueError("Not every table was tried; call power_range with exhaustive=True.")
    named = found.table.set_index("association")["power"]
    marks = [name for name in ("comonotone", "λ = 0", "λ = 1") if name in named]
    with canvas(7.5, 3.2) as (figure, ax):
        ax.hist(found.all_powers, bins=120, color=GREY, linewidth=0)
        for name, colour, style in zip(marks, (RED, BLUE, ORANGE), ("-", "--", ":"), strict=False):
            ax.axvline(
                named[name], color=colour, linestyle=style, label=f"{name}: {named[name]:.4f}"
            )
        ax.set(xlabel="exact power", ylabel="number of tables")
        ax.legend()
    return Picture(figure, f"A histogram of power. {found.explain()}")


def blocking_bars(gain: BlockingGain) -> Picture:
    """Power with and without blocking."""
    results = [gain.unblocked, gain.blocked]
    with canvas(6.5, 1.9) as (figure, ax):
        bars = ax.barh(
            ["Ignoring the blocks", "Within blocks"],
            [result.power for result in results],
            xerr=[2 * result.standard_error for result in results],
            color=[GREY, BLUE],
        )
        ax.bar_label(bars, fmt="%.3f", padding=4)
        ax.set(xlim=(0, 1.1), xticks=np.linspace(0, 1, 6), xlabel="power ± 2 standard errors")
        ax.invert_yaxis()
    return Picture(
        figure, f"Power {results[1].power:.3f} with blocks, {results[0].power:.3f} without."
    )


def agreement(grid: pd.DataFrame, errors: pd.Series) -> Picture:
    """For each row of a power grid, the error of its simulation in standard errors."""
    with canvas(7.5, 2.9) as (figure, ax):
        ax.axhspan(-2, 2, color="#eceef0")
        ax.axhline(0, color=INK, linewidth=0.8)
        ax.plot(errors.to_numpy(), "o", color=BLUE, markersize=4)
        middles = grid.reset_index().groupby("case")["index"].mean()
        ax.set_xticks(middles, [f"Case {case}" for case in middles.index])
        reach = max(3.6, 1.1 * errors.abs().max())
        ax.set(ylim=(-reach, reach), ylabel="simulated − exact,\nin standard errors")
        ax.set_xlabel("populations, in the order of the table")
    return Picture(figure, f"{(errors.abs() < 2).sum()} of {len(errors)} errors lie within ±2.")


def spread_of_u(
    samples: Mapping[int, Mapping[str, Any]], thresholds: Mapping[int, float]
) -> Picture:
    """For each N, smoothed histograms of U under named populations, and where rejection starts."""
    with canvas(8.4, 3.1, 1, len(samples), squeeze=False) as (figure, axes):
        for ax, (n, by_name) in zip(axes[0], samples.items(), strict=True):
            for (name, values), colour in zip(by_name.items(), SERIES, strict=False):
                sns.kdeplot(x=values, ax=ax, color=colour, fill=True, bw_adjust=1.6, label=name)
            ax.axvline(thresholds[n], color=INK, linestyle="--", linewidth=1, label="threshold")
            ax.set(title=f"N = {n}", xlabel="U over repeated experiments", yticks=[])
            ax.set_ylabel("smoothed frequency")
        figure.legend(*ax.get_legend_handles_labels(), loc="outside right center")
    return Picture(figure, "Distributions of U with one centre and different spreads, at each N.")
