"""Pictures of an observed trial and of what it shows."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter
from scipy import special

from ordalt.display.canvas import BLUE, GREY, INK, ORANGE, RED, Picture, canvas, drawable
from ordalt.engine.nulls.null import as_extreme
from ordalt.inference import testing
from ordalt.inference.bounds import QUANTITIES, EffectBounds
from ordalt.inference.posterior import Posterior
from ordalt.outcomes.marginals import Marginals
from ordalt.outcomes.trial import StratifiedTrial, Trial

_MOST_SPIKES = 400


def outcome_bars(
    data: Trial | StratifiedTrial | Marginals, arms: Sequence[str] = ("Treated", "Control")
) -> Picture:
    """A Grotta plot: each arm as one bar split by category, with the cuts joined by lines."""
    groups = dict(data.strata) if isinstance(data, StratifiedTrial) else {"": data}
    if isinstance(data, StratifiedTrial) and len(groups) > 6:
        groups = {"": data.pooled}
    size = len(data.labels)
    colours = sns.blend_palette([RED, "#f6e3c5", "#cfe5f2", BLUE], size)
    keyed = np.unique(np.linspace(0, size - 1, min(size, 12)).round().astype(int))
    names = [drawable(data.labels)[j] for j in keyed]
    across = len(names) if sum(len(name) + 6 for name in names) < 90 else 3
    key_lines = math.ceil(len(names) / across) * max(name.count("\n") + 1 for name in names)
    height = 1.05 + 1.15 * len(groups) + 0.2 * key_lines
    with canvas(7.5, height, len(groups), squeeze=False, sharex=True) as (figure, axes):
        for ax, name, group in zip(
            axes[:, 0], drawable(list(groups)), groups.values(), strict=True
        ):
            _draw_bars(ax, group, colours, drawable(arms, 18, lines=3))
            ax.set_title(name, loc="left")
        numbers = "" if isinstance(data, Marginals) else "; numbers are patients"
        axes[-1, 0].set_xlabel(f"share of the arm, from worst (left) to best (right){numbers}")
        figure.legend(
            [Patch(color=colours[j]) for j in keyed],
            names,
            loc="outside upper center",
            ncols=across,
            fontsize=9,
            columnspacing=1.2,
            handlelength=1.2,
        )
    scale = f"from {data.labels[0]} (worst) to {data.labels[-1]} (best)"
    return Picture(figure, f"Stacked bars of the outcome {scale}, for {arms[0]} and {arms[1]}.")


def _draw_bars(ax: Axes, data: Trial | Marginals, colours: Any, arms: list[str]) -> None:
    amounts = np.array([data.treated, data.control], dtype=float)
    shares = amounts / amounts.sum(axis=1, keepdims=True)
    ends = shares.cumsum(axis=1)
    for row, (widths, rights) in enumerate(zip(shares, ends, strict=True)):
        ax.barh(row, widths, 0.62, left=rights - widths, color=colours, edgecolor="white")
        for j in np.flatnonzero(widths > 0.035):
            text = f"{amounts[row, j]:,.0f}" if isinstance(data, Trial) else f"{widths[j]:.0%}"
            ink = "white" if np.mean(colours[j]) < 0.45 else INK
            if widths[j] > 0.013 * len(text):
                ax.text(rights[j] - widths[j] / 2, row, text, ha="center", va="center", color=ink)
    ax.plot(ends[:, :-1], [0.31, 0.69], color="#777777", linewidth=0.8)
    ax.set_yticks([0, 1], arms)
    ax.set(xlim=(0, 1), ylim=(1.45, -0.45))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.spines["left"].set_visible(False)
    ax.tick_params(left=False)


def null_distribution(null: testing.NullDistribution, alternative: str = "two-sided") -> Picture:
    """The null distribution, with the values at least as extreme as the observed one marked."""
    with canvas(7.5, 3.2) as (figure, ax):
        _draw_null(ax, null, alternative)
    return Picture(
        figure,
        f"The {null.method} null distribution of {null.statistic_name}, with standard deviation "
        f"{null.sd:,.4g}; the observed value is {null.observed:,.10g}.",
    )


def _draw_null(ax: Axes, null: testing.NullDistribution, alternative: str) -> None:
    visible = null.probabilities > 1e-7 * null.probabilities.max()
    values, chances = null.values[visible], null.probabilities[visible]
    extreme = as_extreme(values, null.observed, alternative, null.sd)
    parts = [(~extreme, GREY, "less extreme"), (extreme, RED, "at least as extreme")]
    if len(values) <= _MOST_SPIKES:
        for part, colour, label in parts:
            width = 4 if len(values) < 40 else 2 if len(values) < 130 else 1
            ax.vlines(values[part], 0, chances[part], color=colour, linewidth=width, label=label)
        ax.set_ylabel("probability")
    else:
        # Bins that each hold the same number of lattice points show no false ripples.
        step = np.diff(values).min()
        width = step * np.ceil(np.ptp(values) / step / 60)
        edges = np.arange(values[0] - step / 2, values[-1] + width, width)
        heights = [np.histogram(values, edges, weights=chances * part)[0] for part, _, _ in parts]
        for (_, colour, label), height, base in zip(
            parts, heights, (heights[1], 0 * heights[1]), strict=True
        ):
            ax.stairs(base + height, edges, baseline=base, fill=True, color=colour, label=label)
        ax.set_ylabel("probability in each bin")
    ax.set_ylim(0, ax.get_ylim()[1] * 1.2)
    ax.set_yticks([tick for tick in ax.get_yticks() if tick <= min(1, ax.get_ylim()[1])])
    ax.axvline(null.observed, 0, 0.85, color=INK, linestyle="--", linewidth=1, label="observed")
    reach = 1.1 * max(min(4.5 * null.sd, np.abs(values).max()), abs(null.observed)) or 1
    ax.set_xlim(-reach if values[0] < 0 or not null.sd else -0.02 * reach, reach)
    # The tint shows where the extreme values lie even when they are too rare to see.
    low, high = ax.get_xlim()
    across = np.linspace(low, high, 800)
    region = as_extreme(across, null.observed, alternative, null.sd)
    ax.fill_between(across, 0, 0.85 * ax.get_ylim()[1], where=region, color=RED, alpha=0.08, lw=0)
    how = "" if null.method == "exact" else " (simulated)"
    ax.set_xlabel(f"{null.statistic_name} under the sharp null{how}")
    ax.legend(ncols=3, loc="upper center", fontsize=9, borderaxespad=0, columnspacing=1.2)


def assignment(
    science: pd.DataFrame, treated: np.ndarray, null: testing.NullDistribution, alternative: str
) -> Picture:
    """The science table with the unseen outcomes greyed out, above the null distribution."""
    seen = np.array([treated, ~treated])
    with canvas(7.5, 4.4, 2, height_ratios=[1, 3]) as (figure, (top, bottom)):
        colours = np.where(seen, [[BLUE], [ORANGE]], "#f1f2f4")
        for (row, unit), outcome in np.ndenumerate(science.to_numpy().T):
            ink = (INK if row else "white") if seen[row, unit] else GREY
            top.text(unit + 1, row, outcome, ha="center", va="center", color=ink, in_layout=False)
        for row in (0, 1):
            top.bar(science.index, 0.9, 0.92, bottom=row - 0.45, color=colours[row])
        top.set_yticks([0, 1], list(science.columns))
        top.set(xticks=[], xlabel="one column per unit", xlim=(0.5, len(science) + 0.5))
        top.set(ylim=(1.5, -0.5), title="Coloured outcomes are seen; grey ones stay hidden")
        top.spines[:].set_visible(False)
        top.tick_params(length=0)
        _draw_null(bottom, null, alternative)
    units = ", ".join(map(str, science.index[treated]))
    return Picture(figure, f"Units {units} are treated, giving U = {null.observed:.0f}.")


def chi_square_limit(null: testing.NullDistribution, n: int) -> Picture:
    """The exact tail of U² over its variance, against that of χ² with one degree of freedom."""
    squares = (null.values / (null.sd or 1)) ** 2
    order = np.argsort(squares)
    tails = null.probabilities[order][::-1].cumsum()[::-1]
    shown = np.flatnonzero(squares[order] < 30)
    shown = shown[:: 1 + len(shown) // 4000]
    grid = np.linspace(0, 12, 200)
    with canvas(6.5, 3.3) as (figure, ax):
        ax.step(
            [0, *squares[order][shown]], [1, *tails[shown]], color=BLUE, label=f"exact, N = {n}"
        )
        ax.plot(grid, special.chdtrc(1, grid), color=ORANGE, linestyle="--", label="χ² limit")
        ax.set(xlim=(0, 12), yscale="log", ylim=(4e-4, 1.2))
        ax.set(xlabel="U² / Var(U)", ylabel="p-value (log scale)")
        ax.set_yticks([1, 0.05, 0.01, 0.001], ["1", "0.05", "0.01", "0.001"])
        ax.minorticks_off()
        ax.grid(axis="y")
        ax.legend()
    return Picture(figure, f"The exact p-value of U² for {n} units, beside its χ² limit.")


def effect_ranges(bounds: EffectBounds, belief: Posterior | None = None) -> Picture:
    """The sharp bounds as bars, with posterior means and 95% intervals if given."""
    with canvas(7.5, 2.7) as (figure, ax):
        lower, upper = np.array([getattr(bounds, name) for name in QUANTITIES]).T
        rows = np.arange(len(QUANTITIES))
        label = "sharp bounds, taking the marginals as known"
        ax.barh(rows, upper - lower, 0.55, left=lower, color="#cfe5f2", ec=BLUE, label=label)
        if belief:
            summary = belief.summary().loc[list(QUANTITIES)]
            ax.hlines(rows, summary["lower"], summary["upper"], color=INK)
            label = f"posterior at λ = {belief.lam:g}, 95% interval"
            ax.plot(summary["mean"], rows, "o", color=INK, label=label)
        ax.set_yticks(rows, list(QUANTITIES.values()))
        ax.set(xlim=(min(-0.02, ax.get_xlim()[0] - 0.02), 1.02), ylim=(2.5, -0.5))
        ax.set_xlabel("share of units")
        ax.grid(axis="x")
        figure.legend(loc="outside upper center", ncols=2, fontsize=9)
    spans = (
        f"{name} {a:.2f} to {b:.2f}" for name, a, b in zip(QUANTITIES, lower, upper, strict=True)
    )
    return Picture(figure, f"Bounds on the shares of units: {', '.join(spans).replace('_', ' ')}.")


def mean_scores(trial: Trial, scores: Sequence[float]) -> Picture:
    """Each arm's outcomes placed at their scores, with the arm's mean marked."""
    with canvas(7.5, 2.7) as (figure, ax):
        means = []
        for row, (counts, colour) in enumerate([(trial.treated, BLUE), (trial.control, ORANGE)]):
            shares = counts / counts.sum()
            means.append(float(shares @ scores))
            ax.scatter(scores, [row] * len(shares), 2200 * shares, color=colour, alpha=0.55, lw=0)
            ax.vlines(means[-1], row - 0.42, row + 0.42, color=INK, linewidth=2)
            ax.annotate(f" mean {means[-1]:.2f} ", (means[-1], row - 0.3), ha="right")
        ax.set_yticks([0, 1], ["Treated", "Control"])
        ax.set(xlim=(-0.7, 10.7), ylim=(1.55, -0.55), xticks=range(11))
        ax.set_xlabel("score (a circle's area is the share of the arm in that category)")
    return Picture(figure, f"Mean scores: {means[0]:.2f} treated and {means[1]:.2f} control.")
