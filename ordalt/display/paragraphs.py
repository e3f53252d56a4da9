"""Kept only so that copies of released report notebooks still run.

They work out the parts and then ask for the words. Each call puts those parts into an Analysis or a
Plan for `describe`. Add nothing here.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ordalt.common.numbers import as_fraction
from ordalt.common.showing import Table
from ordalt.display import describe
from ordalt.display.text import Sentence, say
from ordalt.planning.assumptions import Assumptions
from ordalt.planning.goal import make_goal
from ordalt.toolkit.inference.analysis import Analysis
from ordalt.toolkit.planning.plan import Plan

_Cases = Mapping[str, Any]


def arm_names(trial: Any) -> tuple[str, str]:
    return Analysis(trial).arms


def scope(trial: Any) -> Sentence:
    return describe.scope(Analysis(trial))


def test_answer(trial: Any, result: Any, alpha: float) -> Sentence:
    return describe.test(_analysis(trial, result, None, alpha))


def effect_answer(
    trial: Any, result: Any, estimate: Any, alpha: float, extremes: _Cases | None = None
) -> Sentence:
    return describe.effect(_analysis(trial, result, estimate, alpha, extremes))


def findings(trial: Any, result: Any, estimate: Any, alpha: float) -> Sentence:
    analysis = _analysis(trial, result, estimate, alpha)
    return say(*(part(analysis).text for part in (describe.scope, describe.test, describe.effect)))


def model_answer(trial: Any, fit: Any) -> Sentence:
    return describe.odds_ratio(_holding(Analysis(trial), model=fit))


def benefit_limits(trial: Any, bounds: Any) -> Sentence:
    return describe.benefit(_holding(Analysis(trial), bounds=bounds))


def analysis_methods(
    trial: Any, result: Any, estimate: Any, fit: Any, alpha: float, extremes: _Cases | None = None
) -> Sentence:
    return describe.results(
        _holding(_analysis(trial, result, estimate, alpha, extremes), model=fit)
    )


def test_table(trial: Any, result: Any) -> Table:
    return describe.test_in_full(_analysis(trial, result, None, 0.05))


def missing_table(results: _Cases, estimates: _Cases, alpha: float) -> Table:
    cases = {name: _analysis(None, results[name], estimates[name], alpha) for name in estimates}
    return describe.missing(_holding(replace(cases["for"]), extremes=cases, adjusted=None))


def strata_table(trial: Any) -> Table:
    return describe.strata(Analysis(trial))


def recommendation(size: Any) -> Sentence:
    return describe.size(_plan(size, size.target))


def detectable_answer(design: Any, detectable: Any, size: Any, power: Any) -> Sentence:
    is_assumed = size or not detectable or detectable.sampled_power != design.sampled_power
    plan = replace(_plan(design, power, has_effect=bool(is_assumed)), fixed_size=design.n_enrolled)
    return describe.size(_holding(plan, design=design, detectable=detectable, recommended=size))


def association_caveat(size: Any, found: Any) -> Sentence:
    return describe.association(_holding(_plan(size, 0.9), associations=found))


def methods(marginals: Any, origin: str, size: Any, settings: _Cases) -> Sentence:
    goal = make_goal(settings["power"], 0.5, "both", settings["alpha"], settings["alternative"], 0)
    plan = Plan(
        Assumptions(marginals, origin), goal, dropout=as_fraction(settings["dropout"], "dropout")
    )
    return describe.protocol(_holding(plan, design=size, seed=settings["seed"]))


def _holding(report: Any, **parts: Any) -> Any:
    vars(report).update(parts)  # where a cached property looks first
    return report


def _analysis(trial: Any, result: Any, estimate: Any, alpha: float, extremes: Any = None) -> Any:
    statistic = "van-elteren" if "Elteren" in result.statistic_name else "mann-whitney"
    confidence = estimate.confidence if estimate else 0.95
    cases = {name: _analysis(None, result, each, alpha) for name, each in (extremes or {}).items()}
    analysis = Analysis(trial, statistic, result.alternative, alpha, confidence)
    parts = {"test": result, "estimate": estimate, "extremes": cases, "adjusted": None}
    return _holding(analysis, **parts, seed=None)  # the notebook does not pass on its seed


def _plan(design: Any, power: Any, *, has_effect: bool = True) -> Any:
    unknown: Any = None  # the summaries do not look at the marginals
    goal = make_goal(power, 0.5, "both", 1e-9, "two-sided", 0)
    return _holding(Plan(Assumptions(unknown, has_effect=has_effect), goal), design=design)
