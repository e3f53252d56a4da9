"""Turn what users type into exact numbers, or say what is wrong with it."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence, Set
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Number = float | Fraction | str
Seed = int | np.random.Generator | np.random.SeedSequence | None

MAX_CATEGORIES = 101  # a 0-100 scale
MAX_UNITS = 10**8  # keeps U below 2**53, where floats still hold whole numbers exactly

_HUGE_EXPONENT = re.compile(r"[eE][+-]?[\d_]{4,}")


class TooLargeError(ValueError):
    """The input or the computation is past a stated limit."""


def as_fraction(value: Any, name: str) -> Fraction:
    """Read a number exactly: 0.1 is one tenth, and the float 1/3 is one third."""
    if isinstance(value, Fraction):
        return value
    if isinstance(value, Integral) and not isinstance(value, bool):
        return Fraction(int(value))
    text = str(value).strip()
    try:
        if _HUGE_EXPONENT.search(text):
            raise ValueError(text)
        number = Fraction(text[:-1]) / 100 if text.endswith("%") else Fraction(text)
        float(number)
    except (ValueError, ZeroDivisionError, OverflowError):
        raise ValueError(
            f"{name} must be a finite number, such as 0.25 or '1/4', but got {text[:40]!r}."
        ) from None
    if isinstance(value, float) and number.denominator > 10**12:
        # Nobody types that many digits: this float is the result of a division.
        simple = number.limit_denominator(10**6)
        if math.isclose(simple, value, rel_tol=1e-15):
            return simple
    return number


def as_whole(value: Any, name: str, *, least: int = 0, most: int = MAX_UNITS) -> int:
    """Read a whole number within limits."""
    number = as_fraction(value, name)
    if number.denominator != 1 or number < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, but got {value}.")
    if number > most:
        raise TooLargeError(f"{name} must be at most {most:,}, but got {value}.")
    return int(number)


def as_share(value: Any, name: str, *, closed: bool = False) -> Fraction:
    """Read a number between 0 and 1; `closed` admits 0 and 1 themselves."""
    number = as_fraction(value, name)
    if not (0 <= number <= 1 if closed else 0 < number < 1):
        where = "from 0 to 1" if closed else "strictly between 0 and 1"
        raise ValueError(f"{name} must lie {where}, but got {value}.")
    return number


def as_choice(value: Any, name: str, choices: Sequence[str]) -> str:
    """Check that an option is one of its allowed words."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")
    return value


def as_generator(rng: Any) -> np.random.Generator:
    """Read a seed, as SciPy's `rng` does."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be a whole number from 0 up, a NumPy Generator or None, but got {rng!r}."
        ) from None


def require(value: Any, name: str, *kinds: type) -> None:
    """Refuse an argument of the wrong class before it fails somewhere obscure."""
    if not isinstance(value, kinds):
        wanted = " or ".join(f"ordalt.{kind.__name__}" for kind in kinds)
        raise ValueError(f"{name} must be an {wanted}, but got a {type(value).__name__}.")


def as_list(values: Any, name: str) -> list[Any]:
    """Read a list, or its text form "1/4, 3/4" as papermill's -p delivers it."""
    if isinstance(values, str):
        items = values.strip().removeprefix("[").removesuffix("]").split(",")
        return [item.strip().strip("'\"") for item in items]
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
    counts = np.array([as_whole(item, f"Each count in {name}") for item in items], dtype=np.int64)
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
    repeated = [name for name in names if names.count(name) > 1]
    if repeated:
        raise ValueError(f"The label {repeated[0]!r} is repeated; each category needs its own.")
    return names


def arm_sizes(n: int, n_treated: Any = None, treated_share: Any = 0.5) -> tuple[int, int]:
    """Split n units into two arms; an odd unit left over goes to control."""
    if n_treated is None:
        n_treated = math.ceil(n * as_share(treated_share, "treated_share") - Fraction(1, 2))
    size = as_whole(n_treated, "n_treated")
    if not 0 < size < n:
        raise ValueError(
            f"Treating {size} of {n} units leaves an arm empty; n_treated must be from 1 to n − 1."
        )
    return size, n - size


def set_fields(instance: object, **fields: Any) -> None:
    """Fill a frozen dataclass from its own constructor."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)
