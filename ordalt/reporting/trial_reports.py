"""The inputs and numbers of the two analyst reports, shared by their notebooks and by --json."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ordalt as oa
from ordalt.inference.testing import RandomizationResult
from ordalt.outcomes.showing import plain
from ordalt.planning.goal import Goal, make_goal
from ordalt.planning.sizing import SampleSize, formula_size
from ordalt.reading.reader import ReadingWarning

Settings = Mapping[str, Any]

_FILE_ONLY = ("arm", "outcome", "treated_arm", "control_arm", "strata", "count", "lower_is_better")


@dataclass(frozen=True)
class Assumptions:
    """The marginals to plan for, where they came from, and the pilot trial if there was one."""

    marginals: oa.Marginals
    origin: str
    pilot: oa.Trial | oa.StratifiedTrial | None = None


def _read(path: str, settings: Settings) -> oa.Trial | oa.StratifiedTrial:
    if settings["treated_arm"] is None:
        raise ValueError("Say which arm had the treatment with treated_arm (--treated-arm).")
    if settings["one_row_per_patient"] and settings["count"]:
        raise ValueError("Rows are either counted (--count) or one per patient; choose one.")
    with warnings.catch_warnings():
        # The report and the JSON both show the reading in full.
        warnings.simplefilter("ignore", ReadingWarning)
        return oa.read_trial(
            path,
            treated=settings["treated_arm"],
            control=settings["control_arm"],
            count=False if settings["one_row_per_patient"] else settings["count"],
            missing=settings["missing"] or (),
            **{name: settings[name] for name in ("arm", "outcome", "levels", "strata")},
            **{name: settings[name] for name in ("lower_is_better", "sheet", "encoding")},
        )


def _refuse_file_options(settings: Settings, source: str) -> None:
    if stray := [name for name in _FILE_ONLY if settings[name]]:
        raise ValueError(
            f"{stray[0]} describes a file, but no {source} file was given. Give one, or leave it "
            "out; probabilities always run from worst to best."
        )


def trial_to_analyze(settings: Settings) -> oa.Trial | oa.StratifiedTrial:
    """The user's trial, or the streptomycin trial as an example when no file is named."""
    if settings["data"]:
        return _read(settings["data"], settings)
    _refuse_file_options(settings, "data")
    return oa.trials.STREPTOMYCIN


def tested(trial: oa.Trial | oa.StratifiedTrial, settings: Settings) -> RandomizationResult:
    """The report's test."""
    return oa.randomization_test(trial, alternative=settings["alternative"], rng=settings["seed"])


def assumptions(settings: Settings) -> Assumptions:
    """The marginals that a plan's settings describe; the paper's Case 3 if they give none."""
    control, treated, odds_ratio = (settings[name] for name in ("control", "treated", "odds_ratio"))
    labels, pilot, origin = settings["levels"], None, "Both distributions were assumed."
    if settings["pilot"]:
        if control or treated:
            raise ValueError("The pilot supplies the marginals; leave out control and treated.")
        pilot = _read(settings["pilot"], settings)
        control, labels = pilot.marginals.control, pilot.labels
        treated = None if odds_ratio is not None else pilot.marginals.treated
        patients = pilot.treated.sum() + pilot.control.sum()
        origin = f"Both distributions are those of a pilot study of {patients:,} patients."
    else:
        _refuse_file_options(settings, "pilot")
        if control is None and treated is None and odds_ratio is None:
            control, treated = oa.paper.CASES[3].control, oa.paper.CASES[3].treated
            origin = "No assumptions were given, so this is an example: the paper's Case 3."
    if control is None or (treated is None) == (odds_ratio is None):
        raise ValueError(
            "Give the control distribution (--control) and exactly one of the treated "
            "distribution (--treated) and an odds ratio (--odds-ratio), or a pilot (--pilot)."
        )

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if treated is None:
            marginals = oa.Marginals.from_odds_ratio(control, odds_ratio, labels=labels)
            origin = (
                f"The control distribution {'is that of a pilot study' if pilot else 'was assumed'}"
                f", and the treated one follows from a common odds ratio of {odds_ratio}."
            )
        else:
            marginals = oa.Marginals(treated, control, labels=labels)
    formula_size(_goal(settings, settings["association"]), marginals)  # refuses a hopeless plan
    return Assumptions(marginals, " ".join([origin, *(str(w.message) for w in caught)]), pilot)


def _goal(settings: Settings, association: Any) -> Goal:
    power, share, alpha = (settings[name] for name in ("power", "treated_share", "alpha"))
    return make_goal(power, share, association, alpha, settings["alternative"], 0)


def recommended(marginals: oa.Marginals, settings: Settings, *, progress: bool) -> SampleSize:
    """The report's sample size."""
    names = ("power", "treated_share", "association", "step", "alpha", "alternative", "dropout")
    options = {name: settings[name] for name in names}
    return oa.sample_size(marginals, rng=settings["seed"], progress=progress, **options)


def association_band(marginals: oa.Marginals, size: SampleSize, settings: Settings) -> pd.DataFrame:
    """The large-sample power's least and greatest value over the named tables, for a range of N."""
    goals = [_goal(settings, each) for each in ("comonotone", 0, 1, "countermonotone")]
    first = min(int(size.curve["n"].min()), max(round(0.6 * size.n), goals[0].smallest_size))
    sizes = np.unique(np.linspace(first, size.checked_to, 30).round().astype(int))
    powers = np.array([[goal.formula(marginals, int(n)) for goal in goals] for n in sizes])
    return pd.DataFrame({"least": powers.min(axis=1), "greatest": powers.max(axis=1)}, index=sizes)


def analysis_numbers(settings: Settings) -> dict[str, Any]:
    """What `ordalt analyze --json` prints."""
    trial = trial_to_analyze(settings)
    estimate = oa.estimate_effect(trial, confidence=settings["confidence"])
    strata = trial.strata if isinstance(trial, oa.StratifiedTrial) else {}
    return plain(
        {
            **tested(trial, settings).to_dict(),
            "levels": trial.labels,
            "treated": trial.treated,
            "control": trial.control,
            "strata": {
                name: {"treated": t.treated, "control": t.control} for name, t in strata.items()
            },
            "effect": estimate.effect,
            "effect_interval": estimate.interval,
            "win_odds": estimate.win_odds,
            "win_odds_interval": estimate.win_odds_interval,
            "confidence": estimate.confidence,
            "bounds": oa.effect_bounds(trial.marginals).to_dict(),
            "reading": trial.reading,
        }
    )


def plan_numbers(settings: Settings) -> dict[str, Any]:
    """What `ordalt plan --json` prints."""
    assumed = assumptions(settings)
    size = recommended(assumed.marginals, settings, progress=True).to_dict()
    reading = assumed.pilot and assumed.pilot.reading
    return plain(
        {
            **{name: value for name, value in size.items() if name != "curve"},
            "levels": assumed.marginals.labels,
            "treated": np.array(assumed.marginals.treated, dtype=float),
            "control": np.array(assumed.marginals.control, dtype=float),
            "origin": assumed.origin,
            "reading": reading,
        }
    )


def shown_settings(settings: Settings) -> dict[str, Any]:
    """The settings as a report records them: those that are set, with files by name alone."""
    return {
        name: Path(value).name if name in ("data", "pilot", "figure_dir") else value
        for name, value in settings.items()
        if value is not None
    }
