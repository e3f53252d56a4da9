"""From a report's settings to the trial in the user's file."""

import warnings
from collections.abc import Mapping
from typing import Any

import ordalt as oa
from ordalt.reading.reader import ReadingWarning

Settings = Mapping[str, Any]

_FILE_ONLY = ("arm", "outcome", "treated_arm", "control_arm", "strata", "count", "where", "id")
_SAME_NAME = ("arm", "outcome", "levels", "strata", "id", "lower_is_better", "sheet", "encoding")


def file_options(settings: Settings) -> dict[str, Any]:
    """The arguments of `read_trial` that the settings ask for."""
    if settings["treated_arm"] is None:
        raise ValueError("Say which arm had the treatment with treated_arm (--treated-arm).")
    if settings["one_row_per_patient"] and settings["count"]:
        raise ValueError("Rows are either counted (--count) or one per patient; choose one.")
    where: dict[str, list[str]] = {}
    for condition in settings.get("where") or []:
        column, _, value = condition.partition("=")
        where.setdefault(column, []).append(value)
    return {
        "treated": settings["treated_arm"],
        "control": settings["control_arm"],
        "count": False if settings["one_row_per_patient"] else settings["count"],
        "missing": settings["missing"] or (),
        "where": where or None,
        **{name: settings.get(name) for name in _SAME_NAME},
    }


def read(path: str, settings: Settings) -> oa.Trial | oa.StratifiedTrial:
    """The trial, without Python's warnings: the report and the command give them their own way."""
    with warnings.catch_warnings(action="ignore", category=ReadingWarning):
        return oa.read_trial(path, **file_options(settings))


def refuse_file_options(settings: Settings, source: str, *others: str) -> None:
    """Stop at an option that describes a file, when there is none."""
    if stray := [name for name in (*_FILE_ONLY, *others) if settings.get(name)]:
        raise ValueError(
            f"{stray[0]} describes a file, but no {source} file was given. Give one, or omit it."
        )


def trial_to_analyze(settings: Settings) -> oa.Trial | oa.StratifiedTrial:
    """The user's trial, or the streptomycin trial as an example when no file is named."""
    if settings["data"]:
        return read(settings["data"], settings)
    refuse_file_options(settings, "data", "lower_is_better")
    return oa.trials.STREPTOMYCIN
