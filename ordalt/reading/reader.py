"""Read a trial from the analyst's own file."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ordalt.outcomes.lists import one_or_many, per_category
from ordalt.outcomes.reading import Reading
from ordalt.outcomes.trial import StratifiedTrial, Trial
from ordalt.reading.cells import MISSING, key_of, quoted, suggestion, text_of
from ordalt.reading.files import open_sheets
from ordalt.reading.layouts import Request, tally
from ordalt.reading.scales import ordered_levels, refuse_totals, refuse_unknown


class ReadingWarning(UserWarning):
    """Something in the trial's `reading` needs a look, such as missing outcomes."""


def read_trial(
    source: str | os.PathLike[str] | pd.DataFrame,
    *,
    treated: Any,
    arm: str | None = None,
    outcome: str | None = None,
    levels: Iterable[Any] | None = None,
    control: Any = None,
    strata: str | None = None,
    count: str | bool | None = None,
    lower_is_better: bool = False,
    missing: Iterable[Any] = (),
    sheet: str | None = None,
    encoding: str | None = None,
) -> Trial | StratifiedTrial:
    """Read one row per patient, long counts, or an arm-by-category table.

    `treated` and `control` are values of the `arm` column, and `levels` run from worst to best.
    With `strata` the result is a StratifiedTrial. Its `reading` records what was read and left
    out; missing outcomes also raise a warning. docs/data.md gives the rules.
    """
    if lower_is_better not in (True, False):
        raise ValueError(f"lower_is_better must be True or False, but got {lower_is_better!r}.")
    for name, column in (("arm", arm), ("outcome", outcome), ("strata", strata)):
        if not isinstance(column, str | int | None):
            raise ValueError(f"{name} must be a column's name, not a {type(column).__name__}.")
    listed = None if levels is None else per_category(levels, "levels")
    request = Request(arm, outcome, count, strata, listed, treated)
    words = [text_of(word) for word in (arm, outcome, strata, treated, control, *(listed or []))]
    found = tally(open_sheets(source, sheet=sheet, encoding=encoding, words=words), request)
    if not found.rows:
        raise ValueError("There are no rows of data below the header.")

    # Stata and SPSS codes become their labels, in the data and in the user's options alike.
    labels = [found.sheet.value_labels.get(key_of(name), {}) for name in (arm, outcome, strata)]
    codes = (
        [] if isinstance(missing, tuple | list) and not missing else one_or_many(missing, "missing")
    )
    absent = MISSING | {key_of(_labelled(code, labels[1])) for code in codes}
    if listed is not None and not (lower_is_better and labels[1]):
        listed = [_labelled(level, labels[1]) for level in listed]
    absent -= {key_of(level) for level in listed or []} - {""}
    patients: Counter[tuple[str, ...]] = Counter()
    names: list[dict[str, str]] = [{}, {}, {}]
    for cells, size in found.patients.items():
        texts = [
            text_of(by_code.get(key_of(c), c)) for c, by_code in zip(cells, labels, strict=True)
        ]
        keys = tuple(map(key_of, texts))
        patients[keys] += size
        for seen, key, text in zip(names, keys, texts, strict=True):
            seen.setdefault(key, text)

    chosen = [None if name is None else _labelled(name, labels[0]) for name in (treated, control)]
    arms = _two_arms(names[0], patients, absent, *chosen)
    notes = found.warnings + found.notes + _left_out(names[0], patients, arms)
    patients = Counter({keys: size for keys, size in patients.items() if keys[0] in arms})
    outcomes = {keys[1]: names[1][keys[1]] for keys in patients if keys[1] not in absent}
    refuse_totals(outcomes, listed or [])
    if not outcomes:
        raise ValueError("Every outcome is missing; check that this is the right column.")
    scale, reason = ordered_levels(
        outcomes,
        listed,
        found.sheet.orders.get(key_of(outcome)),
        {code: label for code, label in labels[1].items() if key_of(label) not in absent},
        lower_is_better=lower_is_better,
    )
    scale = [text_of(_labelled(level, labels[1])) for level in scale]
    refuse_unknown(outcomes, scale)

    lost = [sum(n for k, n in patients.items() if k[0] == a and k[1] in absent) for a in arms]
    if any(lost) and "none" in set(map(key_of, scale)) - set(outcomes):
        notes.append("Nobody has the level 'None'. Was it turned into a missing value earlier?")
    order = f"from {scale[0]!r} (worst) to {scale[-1]!r} (best): {reason}"
    arm_names = names[0][arms[0]], names[0][arms[1]]
    reading = Reading(found.layout, found.rows, *arm_names, lost[0], lost[1], order, tuple(notes))
    trial = _build(patients, arms, scale, names[2] if strata is not None else None, reading)
    if any(lost):
        found.warnings.append(
            f"Left out for a missing outcome: {lost[0]:,} in {arm_names[0]!r} and {lost[1]:,} in "
            f"{arm_names[1]!r}. See the trial's `reading`."
        )
    for message in found.warnings:
        warnings.warn(message, ReadingWarning, stacklevel=2)
    return trial


def _labelled(value: Any, by_code: Mapping[str, str]) -> Any:
    """The label of a code; a value that is itself a label stays as it is."""
    is_label = key_of(value) in map(key_of, by_code.values())
    return value if is_label else by_code.get(key_of(value), value)


def _two_arms(
    seen: dict[str, str],
    patients: Counter[tuple[str, ...]],
    absent: frozenset[str],
    treated: Any,
    control: Any,
) -> tuple[str, str]:
    """The keys of the treated and the control arm."""
    declared = [name for name in (treated, control) if name is not None]
    blank = MISSING - set(map(key_of, declared))
    arms = {key: text for key, text in seen.items() if key not in blank}
    for name in (treated, *declared[1:]):
        if key_of(name) not in arms:
            raise ValueError(
                f"There is no arm {quoted([name])}; the arms are {quoted(arms.values())}."
                + suggestion(name, arms.values())
            )
    if orphans := {k[1]: n for k, n in patients.items() if k[0] in blank and k[1] not in absent}:
        refuse_totals({key: key for key in orphans}, [])
        raise ValueError(
            f"Some rows have an outcome ({quoted(orphans)}) but no arm. Fill in the arm on every "
            "row (merged cells leave it blank), or delete those rows."
        )
    others = {key: text for key, text in arms.items() if key != key_of(treated)}
    if control is not None and key_of(control) in others:
        return key_of(treated), key_of(control)
    refuse_totals(others, [])
    if control is not None or not others:
        raise ValueError(f"A trial needs a control arm that differs from {quoted([treated])}.")
    if len(others) > 1:
        raise ValueError(
            f"Besides {quoted([treated])} there are the arms {quoted(others.values())}. "
            "Pick the comparator with control (--control-arm), or correct the data."
        )
    return key_of(treated), next(iter(others))


def _left_out(
    seen: dict[str, str], patients: Counter[tuple[str, ...]], arms: tuple[str, str]
) -> list[str]:
    sizes: Counter[str] = Counter()
    for keys, size in patients.items():
        sizes[keys[0]] += size
    return [
        f"Left out {size:,} under {quoted([seen[key]])}, which is neither of the arms compared."
        for key, size in sizes.items()
        if key not in arms
    ]


def _natural(key: str) -> list[Any]:
    """Sorts site 2 before site 10."""
    return [
        float(part) if place % 2 else part for place, part in enumerate(re.split(r"([0-9]+)", key))
    ]


def _build(
    patients: Counter[tuple[str, ...]],
    arms: tuple[str, str],
    scale: list[str],
    strata: dict[str, str] | None,
    reading: Reading,
) -> Trial | StratifiedTrial:
    keys = [key_of(level) for level in scale]

    def counts(stratum: str) -> list[list[int]]:
        return [[patients[arm, key, stratum] for key in keys] for arm in arms]

    if strata is None:
        return Trial(*counts(""), labels=scale, reading=reading)
    tables = {
        key: counts(key) for key in sorted(strata, key=_natural) if any(map(any, counts(key)))
    }
    refuse_totals({key: strata[key] for key in tables}, [])
    if "" in tables:
        raise ValueError(
            "Some patients have no stratum; fill it in, or give them one of their own."
        )
    if one_armed := [strata[key] for key, table in tables.items() if not all(map(any, table))]:
        raise ValueError(
            f"The stratum {quoted(one_armed)} has outcomes in only one arm, so nothing can be "
            "compared within it. Merge it with a similar stratum, or analyse without strata."
        )
    trials = {strata[key]: Trial(*table, labels=scale) for key, table in tables.items()}
    return StratifiedTrial(trials, reading=reading)
