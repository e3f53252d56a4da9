"""Tell, from the first rows of a long table, whether each row is a patient or a counted group."""

import math
from collections.abc import Sequence
from itertools import pairwise

from ordalt.reading.cells import MAYBE_COUNTS, SURE_COUNTS, key_of, number_of
from ordalt.reading.sheets import Row


def count_column(header: Sequence[str], rows: Sequence[Row], used: Sequence[int]) -> int | None:
    """The column of counts, or None if rows are patients. `used` is arm, outcome and any strata."""
    others = [i for i in range(len(header)) if i not in used]
    groups = _project(rows, used)
    # In matched pairs, too, no two rows are alike, but an arm of a stratum has just one.
    paired = len(set(_project(rows, [used[0], *used[2:]]))) == len(rows) > 4
    each_once = len(set(groups)) == len(groups) and not paired
    column = next((i for i in others if key_of(header[i]) in SURE_COUNTS + MAYBE_COUNTS), None)
    if column is None:
        arms, outcomes = ({group[i] for group in groups} for i in (0, 1))
        nearly_all = len(outcomes) > 1 and len(groups) >= max(4, len(arms) * len(outcomes) - 1)
        if others and each_once and nearly_all:
            raise _ambiguous("Each arm and outcome comes up exactly once, as in a list of counts")
        return None

    numbers = [number_of(key_of(row[column])) or 0 for row in rows]
    climbs = len(rows) >= 4 and all(first < second for first, second in pairwise(numbers))
    if climbs and key_of(header[column]) in MAYBE_COUNTS and len(rows) < 30:
        raise _ambiguous(f"The column {header[column]!r} may count patients or just number them")
    # Counts may be split by further columns, such as sex.
    if each_once or _is_cross_tabulation(
        _project(rows, [i for i in range(len(header)) if i != column])
    ):
        return column
    if len(rows) >= 30 and len(set(_project(rows, [column]))) == len(rows):
        return None  # a different value in each of many rows: it numbers the patients
    raise _ambiguous(f"The column {header[column]!r} may hold counts of patients")


def _project(rows: Sequence[Row], columns: Sequence[int]) -> list[tuple[str, ...]]:
    return [tuple(key_of(row[i]) for i in columns) for row in rows]


def _is_cross_tabulation(groups: list[tuple[str, ...]]) -> bool:
    """Whether the rows are most of the combinations of their columns' values, each just once."""
    combinations = math.prod(len(set(column)) for column in zip(*groups, strict=True))
    return len(groups) == len(set(groups)) > combinations / 2


def _ambiguous(reason: str) -> ValueError:
    return ValueError(
        f"{reason}. Name the column of counts with count (--count), or say that each row is one "
        "patient with count=False (--no-count)."
    )
