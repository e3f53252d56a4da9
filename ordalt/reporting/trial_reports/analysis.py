"""The numbers of the analysis report."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import ordalt as oa
from ordalt.inference.testing import NullDistribution, RandomizationResult
from ordalt.outcomes.showing import plain
from ordalt.reporting.trial_reports.source import Settings, trial_to_analyze

_FEW_STRATA, _SMALLEST_ARM = 12, 3


def tested(trial: oa.Trial | oa.StratifiedTrial, settings: Settings) -> RandomizationResult:
    """The report's test."""
    options = {"alternative": settings["alternative"], "rng": settings["seed"]}
    return oa.randomization_test(trial, statistic=settings["statistic"], **options)


def in_z(null: NullDistribution) -> NullDistribution:
    """The null law in standard deviations, so that its axis is the z that the report prints."""
    sd = null.sd or 1
    return replace(null, values=null.values / sd, observed=null.observed / sd, statistic_name="z")


def plotted_strata(trial: oa.StratifiedTrial) -> dict[str, oa.Trial]:
    """The strata to show singly: none if there are many, nor any that would expose a patient."""
    large = {
        name: part
        for name, part in trial.strata.items()
        if min(part.n_treated, part.n_control) >= _SMALLEST_ARM
    }
    return large if len(large) > 1 and len(trial.strata) <= _FEW_STRATA else {}


def analysis_numbers(settings: Settings, tell: Callable[[str], Any]) -> dict[str, Any]:
    """What `ordalt analyze --json` prints. Warnings go to `tell`."""
    trial, confidence = trial_to_analyze(settings), settings["confidence"]
    for warning in trial.reading.warnings if trial.reading else ():
        tell(warning)

    def studentized(each: oa.Trial | oa.StratifiedTrial) -> dict[str, Any]:
        options = {"statistic": settings["statistic"], "rng": settings["seed"]}
        found = oa.estimate_effect(each, confidence=confidence, method="studentized", **options)
        return found.to_dict()

    neyman = oa.estimate_effect(trial, confidence=confidence).to_dict()
    fit = oa.odds_ratio(trial, confidence=confidence).to_dict()
    counts = trial.to_dict()
    return {
        **tested(trial, settings).to_dict(),
        "levels": counts["labels"],
        **{arm: counts[arm] for arm in ("treated", "control")},
        "strata": {
            name: {arm: part[arm] for arm in ("treated", "control")}
            for name, part in counts.get("strata", {}).items()
        },
        "one_arm_strata": counts.get("one_arm_strata", []),
        "effect_interval": neyman["interval"],
        **{key: neyman[key] for key in ("effect", "win_odds", "win_odds_interval", "confidence")},
        "studentized": studentized(trial),
        **{key: fit[key] for key in ("odds_ratio", "proportional_odds_pvalue")},
        **{f"odds_ratio_{key}": fit[key] for key in ("interval", "note")},
        "cuts": oa.cut_effects(trial, confidence=confidence).to_dict()["cuts"],
        "missing_cases": {
            name: {"pvalue": tested(case, settings).pvalue, "studentized": studentized(case)}
            for name, case in oa.extreme_cases(trial).items()
        },
        "bounds": oa.effect_bounds(trial.marginals).to_dict(),
        "reading": plain(trial.reading),
    }
