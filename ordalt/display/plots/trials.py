"""Pictures of an observed trial and of what it shows."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from ordalt.common.lists import as_list
from ordalt.common.options import as_choice, require
from ordalt.display.canvas import (
    BLUE,
    GREY,
    INK,
    RED,
    Picture,
    canvas,
    drawable,
    text_width,
)
from ordalt.engine.nulls.null import as_extreme
from ordalt.engine.nulls.statistics import ALTERNATIVES
from ordalt.inference import testing
from ordalt.inference.bounds import QUANTITIES, EffectBounds, Posterior
from ordalt.outcomes.marginals import Marginals
from ordalt.outcomes.trial import StratifiedTrial, Trial

_OWN_NAMES = ("Treated", "Control")  # the default, which gives way to those in a file
_MOST_SPIKES = 400
_MOST_PANELS = 6
_WORST_TO_BEST = LinearSegmentedColormap.from_list("outcomes", [RED, "#f6e3c5", "#cfe5f2", BLUE])


def outcome_bars(data: Any, arms: Sequence[str] = _OWN_NAMES) -> Picture:
    """A Grotta plot: each arm as one bar split by category, with the cuts joined by lines.

    Parameters
    ----------
    data : Trial, StratifiedTrial, Marginals or Analysis
        Up to six strata get a panel each; more are drawn together.
    arms : pair of str
        The names of the treated arm and the control arm; by default, those in the trial's file.

    Returns
    -------
    Picture

    Examples
    --------
    >>> picture = plots.outcome_bars(oa.trials.ARTHRITIS, arms=("Drug", "Placebo"))
    >>> picture.save("bars.png")
    """
    shown: Any = getattr(data, "trial", data)
    require(shown, "data", Trial, StratifiedTrial, Marginals)
    if arms is _OWN_NAMES and (reading := getattr(shown, "reading", None)):
        arms = reading.treated_arm, reading.control_arm
    if len(arms := list(map(str, as_list(arms, "arms")))) != 2:
        raise ValueError("arms must be two names, the treated arm's and the control arm's.")
    groups = dict(shown.strata) if isinstance(shown, StratifiedTrial) else {"": shown}
    if len(groups) > _MOST_PANELS:
        groups = {f"All {len(groups):,} strata together": shown.pooled}
    size = len(shown.labels)
    colours = _WORST_TO_BEST(np.linspace(0, 1, size))[:, :3]
    keyed = np.unique(np.linspace(0, size - 1, min(size, 12)).round().astype(int))
    labels = drawable(shown.labels)
    names = [labels[j] for j in keyed]
    arm_names = drawable(arms, 12, lines=3, otherwise=("Treated", "Control"))
    across = max(1, min(len(names), 60 // (max(map(text_width, names)) + 6)))
    key_lines = math.ceil(len(names) / across) * max(name.count("\n") + 1 for name in names)
    height = 1.2 + 1.15 * len(groups) + 0.2 * key_lines
    with canvas(5, height, len(groups), squeeze=False, sharex=True) as (figure, axes):
        titles = drawable(list(groups))
        for ax, name, group in zip(axes[:, 0], titles, groups.values(), strict=True):
            _draw_bars(ax, group, colours, arm_names)
            ax.set_title(name, loc="left")
        numbers = "" if isinstance(shown, Marginals) else ";\nnumbers are patients"
        axes[-1, 0].set_xlabel(f"share of the arm, from worst (left) to best (right){numbers}")
        # A legend fills its columns first, but people read a scale along the rows.
        by_column = sorted(keyed, key=lambda j: list(keyed).index(j) % across)
        figure.legend(
            [Patch(color=colours[j]) for j in by_column],
            [labels[j] for j in by_column],
            loc="outside upper center",
            ncols=across,
            fontsize=9,
            columnspacing=1.2,
            handlelength=1.2,
        )
    scale = f"from {shown.labels[0]} (worst) to {shown.labels[-1]} (best)"
    return Picture(figure, f"Stacked bars of the outcome {scale}, for {arms[0]} and {arms[1]}.")


def _draw_bars(ax: Axes, data: Trial | Marginals, colours: Any, arms: list[str]) -> None:
    amounts = np.array([data.treated, data.control], dtype=float)
    totals = amounts.sum(axis=1, keepdims=True)
    shares = amounts / np.where(totals, totals, 1)
    ends = shares.cumsum(axis=1)
    for row, (widths, rights) in enumerate(zip(shares, ends, strict=True)):
        ax.barh(row, widths, 0.62, left=rights - widths, color=colours, edgecolor="white")
        for j in np.flatnonzero(widths > 0.035):
            text = f"{amounts[row, j]:,.0f}" if isinstance(data, Trial) else f"{widths[j]:.0%}"
            ink = "white" if np.mean(colours[j]) < 0.45 else INK
            if widths[j] > 0.021 * len(text):
                ax.text(rights[j] - widths[j] / 2, row, text, ha="center", va="center", color=ink)
    if totals.all():
        ax.plot(ends[:, :-1], [0.31, 0.69], color="#777777", linewidth=0.8)
    else:
        ax.text(0.5, totals.argmin(), "no patients in this arm", ha="center", va="center")
    ax.set_yticks([0, 1], arms)
    ax.set(xlim=(0, 1), ylim=(1.45, -0.45))
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.spines["left"].set_visible(False)
    ax.tick_params(left=False)


def null_distribution(null: testing.NullDistribution, alternative: str = "two-sided") -> Picture:
    """The null distribution, with the values at least as extreme as the observed one marked.

    Parameters
    ----------
    null
        A result of `ordalt.null_distribution`.
    alternative : {"two-sided", "greater", "less"}
        Which values count as extreme.

    Returns
    -------
    Picture

    Examples
    --------
    >>> picture = plots.null_distribution(oa.null_distribution(oa.trials.ARTHRITIS))
    """
    require(null, "null", testing.NullDistribution)
    as_choice(alternative, "alternative", ALTERNATIVES)
    with canvas(5, 3) as (figure, ax):
        draw_null(ax, null, alternative)
    return Picture(
        figure,
        f"The {null.method} null distribution of {null.statistic_name}, with standard deviation "
        f"{null.sd:,.4g}; the observed value is {null.observed:,.10g}.",
    )


def draw_null(
    ax: Axes,
    null: testing.NullDistribution,
    alternative: str,
    *,
    reach: float = 0,
    height: float = 0,
) -> None:
    """Draw a null distribution, on axes that run at least to ±`reach` and up to `height`."""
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
        bases = heights[1], 0 * heights[1]
        for (_, colour, label), bins, base in zip(parts, heights, bases, strict=True):
            ax.stairs(base + bins, edges, baseline=base, fill=True, color=colour, label=label)
        ax.set_ylabel("probability in each bin")
    ax.set_ylim(0, max(height, ax.dataLim.ymax) if height else 1.2 * ax.get_ylim()[1])
    ax.set_yticks([tick for tick in ax.get_yticks() if tick <= min(1, ax.get_ylim()[1])])
    ax.axvline(null.observed, 0, 0.85, color=INK, linestyle="--", linewidth=1, label="observed")
    signed = reach or values[0] < 0 or not null.sd
    reach = 1.1 * max(reach, min(4.5 * null.sd, np.abs(values).max()), abs(null.observed)) or 1
    ax.set_xlim(-reach if signed else -0.02 * reach, reach)
    # The tint shows where the extreme values lie even when they are too rare to see.
    low, high = ax.get_xlim()
    across = np.linspace(low, high, 800)
    region = as_extreme(across, null.observed, alternative, null.sd)
    ax.fill_between(across, 0, 0.85 * ax.get_ylim()[1], where=region, color=RED, alpha=0.08, lw=0)
    how = {"exact": "", "asymptotic": " (normal approximation)"}.get(null.method, " (simulated)")
    ax.set_xlabel(f"{null.statistic_name} under the sharp null{how}")
    ax.legend(ncols=3, loc="upper center", fontsize=9, borderaxespad=0, columnspacing=1.2)


def draw_ranges(ax: Axes, bounds: EffectBounds, belief: Posterior | None) -> None:
    """Draw a row for each quantity that the marginals can only bound."""
    lower, upper = np.array([getattr(bounds, name) for name in QUANTITIES]).T
    rows = np.arange(len(QUANTITIES))
    label = "sharp bounds, taking the marginals as known"
    ax.barh(rows, upper - lower, 0.55, left=lower, color="#cfe5f2", ec=BLUE, label=label)
    if belief:
        summary = belief.summary().loc[list(QUANTITIES)]
        ax.hlines(rows, summary["lower"], summary["upper"], color=INK)
        label = f"posterior at λ = {belief.lam:g}, 95% interval"
        ax.plot(summary["mean"], rows, "o", color=INK, label=label)
    ax.set(xlabel="share of units", ylim=(2.5, -0.5))
    ax.grid(axis="x")
