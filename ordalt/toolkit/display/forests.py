"""Forest plots of a trial's effect: by cut of the scale, and by stratum."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from ordalt.common import formats
from ordalt.common.options import require
from ordalt.common.showing import Table
from ordalt.display.canvas import BLUE, INK, ORANGE, RED, Picture, canvas, drawable
from ordalt.inference.estimates import EffectEstimate
from ordalt.toolkit.inference.analysis import Analysis
from ordalt.toolkit.inference.cuts import CutEffects
from ordalt.toolkit.inference.odds import OddsRatio

_Row = tuple[float, float, float]  # an estimate and its limits
_MOST_LABELS = 16


def cut_odds_ratios(effects: CutEffects, common: OddsRatio) -> Picture:
    """The odds ratio at each cut, above the common one; under proportional odds they line up.

    Parameters
    ----------
    effects : CutEffects
        From `cut_effects`.
    common : OddsRatio
        From `odds_ratio`.

    Returns
    -------
    Picture
        Its `table` has the numbers as text.

    Examples
    --------
    >>> trial = oa.trials.ARTHRITIS
    >>> plots.cut_odds_ratios(oa.cut_effects(trial), oa.odds_ratio(trial))
    Figure: Odds ratios, with intervals, at 2 of the 2 cuts of the scale.
    """
    require(effects, "effects", CutEffects)
    require(common, "common", OddsRatio)
    cuts = effects.cuts
    names = [f"{name}\nor better" for name in drawable([cut.label for cut in cuts], 16)]
    names[-1] = names[-1].removesuffix("\nor better") + " (best)"
    rows = [(cut.odds_ratio, *cut.odds_ratio_interval) for cut in cuts]
    kind = "Mantel–Haenszel odds ratio" if effects.stratified else "odds ratio"
    with canvas(5.2, _height(names)) as (figure, ax):
        _draw_ratios(ax, names, rows, ("Common (model)", _row(common)))
        level = f"{100 * effects.confidence:g}% CI"
        ax.set_xlabel(f"{kind}, {level}; log scale\nabove 1 favours treatment")
    shown = sum(not math.isnan(row[0]) for row in rows)
    alt = f"Odds ratios, with intervals, at {shown} of the {len(rows)} cuts of the scale."
    labels = [*(f"{cut.label} or better" for cut in cuts[:-1]), cuts[-1].label]
    facts = {labels[j]: formats.bracketed(row[0], row[1:]) for j, row in enumerate(rows)}
    return Picture(figure, alt, Table.of_facts(f"The {kind} at each cut ({level})", facts))


def against_margin(analysis: Analysis) -> Picture:
    """The common odds ratio's interval against a non-inferiority margin.

    Parameters
    ----------
    analysis : Analysis
        From `analyze`, with a margin. Each extreme for missing outcomes gets a row too.

    Returns
    -------
    Picture

    Examples
    --------
    >>> plots.against_margin(oa.analyze(oa.trials.ALTEPLASE, margin=0.8))
    Figure: The odds ratio's interval against the margin of 0.8. Non-inferiority: shown.
    """
    require(analysis, "analysis", Analysis)
    if (found := analysis.noninferiority) is None:
        raise ValueError("This analysis has no margin to draw; give one to analyze, as margin=0.8.")
    cases = analysis.extremes
    names = [f"Missing outcomes all\n{name} treatment" for name in cases]
    rows = [_row(case.leading.model) for case in cases.values()]
    own = "As observed, adjusted" if analysis.is_adjusted else "As observed"
    with canvas(5.2, _height(names) + 0.5) as (figure, ax):
        _draw_ratios(ax, names, rows, (own, _row(analysis.leading.model)), found.margin)
        label = f"margin, {found.margin:g}: the whole interval must lie to its right"
        ax.axvline(found.margin, color=RED, linestyle="--", label=label)
        ax.axvspan(ax.get_xlim()[0], found.margin, color=RED, alpha=0.08, linewidth=0)
        figure.legend(loc="outside upper center", fontsize=9)
        level = f"{100 * analysis.confidence:g}% CI"
        ax.set_xlabel(f"common odds ratio, {level}; log scale\nabove 1 favours treatment")
    alt = f"The odds ratio's interval against the margin of {found.margin:g}."
    return Picture(figure, f"{alt} Non-inferiority: {found.verdict}{found.but}.")


def strata_forest(strata: Mapping[str, EffectEstimate], overall: EffectEstimate) -> Picture:
    """The Mann–Whitney effect in each stratum, above that of the whole trial.

    Parameters
    ----------
    strata : dict
        Each stratum's name, and its result from `estimate_effect`.
    overall : EffectEstimate

    Returns
    -------
    Picture
        Its `table` has the numbers as text.

    Examples
    --------
    >>> trial = oa.trials.ARTHRITIS_BY_SEX
    >>> each = {name: oa.estimate_effect(part) for name, part in trial.strata.items()}
    >>> plots.strata_forest(each, oa.estimate_effect(trial))
    Figure: The Mann–Whitney effect, with its interval, in 2 strata and overall.
    """
    for each in (overall, *(strata.values() if isinstance(strata, Mapping) else [None])):
        require(each, "overall, and each value in the dict of strata,", EffectEstimate)
    names = drawable(list(strata), 16)
    rows = [(each.effect, *each.interval) for each in strata.values()]
    with canvas(5.2, _height(names)) as (figure, ax):
        whole = "All strata", (overall.effect, *overall.interval)
        _draw_forest(ax, names, rows, whole, no_effect=0.5, show=formats.chance)
        level = f"{100 * overall.confidence:g}% CI"
        ax.set(xlim=(-0.02, 1.02), xticks=np.linspace(0, 1, 5))
        ax.set_xlabel(f"Mann–Whitney effect, {level}\nabove 0.5 favours treatment")
    alt = f"The Mann–Whitney effect, with its interval, in {len(rows)} strata and overall."
    facts = {k: formats.bracketed(v.effect, v.interval, formats.chance) for k, v in strata.items()}
    return Picture(figure, alt, Table.of_facts(f"The effect in each stratum ({level})", facts))


def _height(names: Sequence[str]) -> float:
    lines = max((name.count("\n") + 1 for name in names), default=1)
    return 1.3 + (0.14 + 0.16 * lines) * min(len(names), _MOST_LABELS)


def _row(model: OddsRatio) -> _Row:
    return model.odds_ratio, *model.interval


def _draw_ratios(
    ax: Axes,
    names: Sequence[str],
    rows: Sequence[_Row],
    overall: tuple[str, _Row],
    margin: float = 1,
) -> None:
    ends = [margin, *(end for row in (*rows, overall[1]) for end in row if not math.isnan(end))]
    low, high = min(min(ends) / 1.2, 0.5), max(max(ends) * 1.2, 2)
    factors = (1, 2, 5) if high / low < 100 else (1,)
    ticks = [factor * 10.0**power for power in range(-9, 10) for factor in factors]
    ax.set_xscale("log")
    show = partial(formats.ratio, threshold=margin)
    _draw_forest(ax, names, rows, overall, no_effect=1, show=show)
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xlim(low, high)


def _draw_forest(
    ax: Axes,
    names: Sequence[str],
    rows: Sequence[_Row],
    overall: tuple[str, _Row],
    *,
    no_effect: float,
    show: Callable[[float], str],
) -> None:
    every = max(1, math.ceil(len(rows) / _MOST_LABELS))
    labelled = {place: (names[place], rows[place]) for place in range(0, len(rows), every)}
    middle, low, high = np.reshape(rows, (-1, 3)).T
    ax.hlines(range(len(rows)), low, high, color=BLUE)
    ax.plot(middle, range(len(rows)), "o", color=BLUE, markersize=5 if every == 1 else 2)
    if not math.isnan(overall[1][0]):
        place = len(rows) - 1 + every
        labelled[place] = overall
        ax.hlines(place, *overall[1][1:], color=ORANGE, linewidth=2.5)
        ax.plot(overall[1][0], place, "D", color=ORANGE)
        ax.axvline(overall[1][0], color=ORANGE, linestyle=":", linewidth=1)
    ax.axvline(no_effect, color=INK, linewidth=1)
    ax.set_yticks(list(labelled), [name for name, _ in labelled.values()])
    ax.set_ylim(max([len(rows) - 1, *labelled]) + 0.6 * every, -0.6 * every)
    words = [formats.bracketed(row[0], row[1:], show) for _, row in labelled.values()]
    right = ax.secondary_yaxis("right")
    right.set_yticks(list(labelled), words, fontsize=9)
    for side, name in ((ax, "left"), (right, "right")):
        side.tick_params(axis="y", length=0)
        side.spines[name].set_visible(False)
