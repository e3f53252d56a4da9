"""Read lists and tables that have an entry for each category."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence, Set
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ordalt.common.kinds import MAX_CATEGORIES, Ints, TooLargeError
from ordalt.common.numbers import as_fraction, as_whole, refuse_decimal_commas


def as_list(values: Any, name: str) -> list[Any]:
    """Read a list, or its text form "1/4, 3/4" as papermill's -p delivers it."""
    if isinstance(values, str):
        typed = values.strip().removeprefix("[").removesuffix("]")
        refuse_decimal_commas(typed, name)
        return [item.strip().strip("'\"") for item in typed.split(",")]
    if isinstance(values, Mapping | Set) or not np.iterable(values):
        raise ValueError(f"{name} must be a list, in order, not a {type(values).__name__}.")
    if isinstance(values, pd.Series) and _is_shuffled(values.index):
        raise ValueError(
            f"{name} is a Series whose index is out of order, as value_counts() leaves it. "
            "Reindex it from the worst category to the best."
        )
    return list(values)


def _is_shuffled(index: pd.Index) -> bool:
    has_order = pd.api.types.is_numeric_dtype(index) or getattr(index, "ordered", False)
    return has_order and not (index.is_monotonic_increasing or index.is_monotonic_decreasing)


def one_or_many(values: Any, name: str) -> list[Any]:
    """Read a list in which a lone value may stand for a list of one."""
    items = as_list(values, name) if np.iterable(values) else [values]
    if not items:
        raise ValueError(f"{name} is empty; give at least one value.")
    return items


def per_category(values: Any, name: str) -> list[Any]:
    """Read a list with one entry for each category of a scale."""
    items = as_list(values, name)
    if len(items) < 2:
        raise ValueError(
            f"{name} needs at least 2 categories, but has {len(items)}; separate them with commas."
        )
    if len(items) > MAX_CATEGORIES:
        raise TooLargeError(
            f"{name} has {len(items):,} categories and the limit is {MAX_CATEGORIES}; "
            "merge neighbouring categories."
        )
    return items


def square_rows(matrix: Any, name: str) -> list[list[Any]]:
    """Read a J × J table, row by row."""
    rows = per_category(matrix.to_numpy() if hasattr(matrix, "columns") else matrix, name)
    rows = [as_list(row, f"Each row of {name}") for row in rows]
    for index, row in enumerate(rows):
        if len(row) != len(rows):
            raise ValueError(
                f"{name} must be square: it has {len(rows)} rows, but row {index} has "
                f"{len(row)} entries. Fill empty cells with 0."
            )
    return rows


def as_probabilities(items: Sequence[Any], name: str) -> tuple[Fraction, ...]:
    """Read probabilities that sum to 1, or would but for their rounding."""
    numbers = [as_fraction(item, f"Each probability in {name}") for item in items]
    if min(numbers) < 0:
        raise ValueError(
            f"{name} holds the negative probability {float(min(numbers)):g}; use 0 or more."
        )
    total = sum(numbers, Fraction(0))
    if abs(total - 1) > 1e-7:  # closer than this is floating-point noise, not the user's rounding
        if abs(total - 1) > _rounding_allowance(numbers):
            raise ValueError(
                f"The probabilities in {name} sum to {float(total):.8g}, but must sum to 1. "
                "If they are counts or percentages, divide them by their total."
            )
        warnings.warn(
            f"The probabilities in {name} sum to {float(total):.8g}; they were rescaled to 1.",
            stacklevel=3,
        )
    return tuple(number / total for number in numbers)


def _rounding_allowance(numbers: Sequence[Fraction]) -> Fraction:
    """How far from 1 rounding each entry to its decimals (two at least) could move the sum."""
    decimals = [number for number in numbers if 10**7 % number.denominator == 0]
    scale = 100
    while any(scale % number.denominator for number in decimals):
        scale *= 10
    return min(Fraction(len(decimals), 2 * scale), Fraction(1, 20))


def as_counts(items: Sequence[Any], name: str) -> Ints:
    """Read numbers of units into a read-only array."""
    each = f"Each count in {name}"
    counts = np.array([as_whole(item, each) for item in items], dtype=np.int64)
    counts.flags.writeable = False
    return counts


def two_arms(treated: Any, control: Any) -> tuple[list[Any], list[Any]]:
    """Read one entry per category for each arm, on one and the same scale."""
    both_indexed = isinstance(treated, pd.Series) and isinstance(control, pd.Series)
    if both_indexed and not treated.index.equals(control.index):
        raise ValueError(
            "treated and control are Series with different indexes. Give each one entry per "
            "category, in the same order; for one row per patient, use read_trial."
        )
    first, second = per_category(treated, "treated"), per_category(control, "control")
    if len(first) != len(second):
        raise ValueError(
            f"treated has {len(first)} categories and control has {len(second)}, but the "
            "lengths must be the same. Give an empty category a 0."
        )
    return first, second


def as_labels(labels: Any, n_categories: int) -> tuple[str, ...]:
    """Read category names, worst first; the default is 0, 1, 2, ..."""
    if labels is None:
        return tuple(map(str, range(n_categories)))
    names = tuple(map(str, as_list(labels, "labels")))
    if len(names) != n_categories:
        raise ValueError(f"Got {len(names)} labels for {n_categories} categories; give one each.")
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"The label {repeated!r} is repeated; each category needs its own.")
    return names


def count_outcomes(treated: Any, control: Any, levels: Any) -> tuple[list[list[int]], list[str]]:
    """Each arm's counts, and the categories' names, from one outcome for each unit."""
    tallies = []
    for name, arm in (("treated", treated), ("control", control)):
        is_table = getattr(arm, "ndim", 1) > 1
        if isinstance(arm, str | Mapping | Set) or is_table or not np.iterable(arm):
            raise ValueError(f"{name} must be a flat list of outcomes, one for each unit.")
        tallies.append(Counter(arm))
        if lost := sum(size for outcome, size in tallies[-1].items() if pd.isna(outcome)):
            raise ValueError(
                f"{name} has missing outcomes ({lost:,}). Drop them, or use read_trial, which "
                "counts them for the report."
            )
        kind = getattr(arm, "dtype", None)
        if levels is None and isinstance(kind, pd.CategoricalDtype) and kind.ordered:
            levels = list(kind.categories)
    seen = list(tallies[0] | tallies[1])
    if levels is None:
        if len(seen) < 2 or not all(isinstance(each, Real | np.bool_) for each in seen):
            raise ValueError("The outcomes do not show the scale; give levels, from worst to best.")
        levels = sorted(seen)
    scale = per_category(levels, "levels")
    if strays := [outcome for outcome in seen if outcome not in scale]:
        raise ValueError(f"The outcome {str(strays[0])!r} is not in levels; add it, or correct it.")
    names = [f"{level:.15g}" if isinstance(level, float) else str(level) for level in scale]
    if len(set(scale)) < len(scale):
        raise ValueError("levels holds a category twice; list each once.")
    return [[tally[level] for level in scale] for tally in tallies], names
