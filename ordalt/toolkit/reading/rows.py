"""Tell, from the first rows of a long table, whether each row is a patient or a counted group."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise
from typing import Any

from ordalt.common.texts import key_of, number_of, quoted
from ordalt.toolkit.reading.cells import MAYBE_COUNTS, MISSING, SURE_COUNTS
from ordalt.toolkit.reading.grid import FIRST_ROWS, Grid
from ordalt.toolkit.reading.offers import stop
from ordalt.toolkit.reading.request import Request

TOP_SCORE = 10  # of the longest scale in common use, which starts at 0
_MANY_ROWS = 30  # counts would not all differ in so many rows
_FEW_COLUMNS = 8  # a list of counts has no more besides the arm, the outcome and the strata
# How unlikely it must be that single patients are all unlike; more so if they have names.
_CHANCE, BEYOND_DOUBT = 0.02, 2e-4

Keys = Sequence[str]


def count_column(grid: Grid, request: Request, kept: Any) -> str | None:
    """The name of the column of counts, or None if the `kept` rows are patients."""
    header, rows = grid.header, grid.cells[kept][:FIRST_ROWS]
    used = list(map(grid.place, [*request.pair, *request.strata]))
    covariates = list(map(grid.place, request.covariates))

    def keys(places: Iterable[int]) -> list[Keys]:
        return [list(map(key_of, rows[place])) for place in places]

    others = [i for i in range(len(header)) if i not in used]
    arms, outcomes, *strata = factors = keys(used)
    # In matched pairs, too, no two rows are alike, but an arm of a stratum has just one.
    n_arms = _distinct([arms, *strata])
    paired = n_arms == len(rows) > 4
    each_once = _distinct(factors) == len(rows) and not paired
    named = [i for i in others if key_of(header[i]) in SURE_COUNTS + MAYBE_COUNTS]
    spare = dict(zip(others, keys(others), strict=True)) if len(others) <= _FEW_COLUMNS else {}
    whole = [i for i, cells in spare.items() if _could_be_counts(cells)]
    if named:
        # A column such as N may give each arm's size, on every one of its rows.
        sizes = [i for i in named if _distinct([arms, *strata, *keys([i])]) == n_arms < len(rows)]
        column = min(named, key=lambda place: (place in covariates, place in sizes))
        name, cells = header[column], keys([column])[0]
        if key_of(name) in MAYBE_COUNTS and _climbs(cells) and len(rows) < _MANY_ROWS:
            raise _ambiguous(f"The column {name!r} may count patients or just number them", [name])
        if column in sizes and (rivals := [header[i] for i in whole if i != column]):
            raise _ambiguous(f"The column {name!r} is the same throughout an arm", [*rivals, name])
        # Counts may be split by further columns, such as sex.
        if each_once or _is_cross_tabulation(keys(i for i in range(len(header)) if i != column)):
            return name
        if column not in covariates and not len(set(cells)) == len(rows) >= _MANY_ROWS:
            raise _ambiguous(f"The column {name!r} may hold counts of patients", [name])

    cells_of_table = len(set(arms)) * len(set(outcomes))
    nearly_all = len(set(outcomes)) > 1 and len(rows) >= max(4, cells_of_table - 1)
    listed = bool(others) and each_once and nearly_all
    words = ({key for key in cells if any(map(str.isalpha, key))} for cells in spare.values())
    has_names = any(len(each) > 0.8 * len(rows) for each in words)
    # Only a column with few values can split the counts, as sex does.
    room = 2 * len(rows) / max(1, _combinations(factors))
    splits = [i for i, cells in spare.items() if 1 < len(set(cells)) < room]
    for subset in (s for size in range(len(splits) + 1) for s in combinations(splits, size)):
        columns = [*factors, *(spare[i] for i in subset)]
        counts = [header[i] for i in whole if i not in subset]
        if counts and (listed or _is_listing(columns, has_names)):
            raise _ambiguous(
                f"Each combination of {quoted(header[i] for i in (*used, *subset))} comes up just "
                f"once, so {' or '.join(map(repr, counts))} may hold counts of patients",
                counts,
            )
    if listed:
        raise _ambiguous("Each arm and outcome comes up exactly once, as in a list of counts", [])
    return None


def chance_all_differ(draws: int, kinds: float) -> float:
    """The birthday problem: the chance of no repeat, which is greatest if all are as likely."""
    return math.prod(max(0, 1 - drawn / kinds) for drawn in range(draws))


def _distinct(columns: Sequence[Keys]) -> int:
    return len(set(zip(*columns, strict=True)))


def _combinations(columns: Sequence[Keys]) -> int:
    return math.prod(len(set(column)) for column in columns)


def _climbs(cells: Keys) -> bool:
    numbers = [number_of(key) or 0 for key in cells]
    return len(cells) >= 4 and all(first < second for first, second in pairwise(numbers))


def _could_be_counts(cells: Keys) -> bool:
    """Whether they are whole numbers that vary, and do not just number the rows."""
    keys = set(cells) - MISSING
    if len(keys) < 2 or not all(map(str.isdecimal, keys)):
        return False
    return not len(keys) == len(cells) == max(map(int, keys)) - min(map(int, keys)) + 1


def _is_cross_tabulation(columns: Sequence[Keys]) -> bool:
    """Whether the rows are most of the combinations of their columns' values, each just once."""
    return _combinations(columns) / 2 < len(columns[0]) == _distinct(columns)


def _is_listing(columns: Sequence[Keys], has_names: bool) -> bool:
    """Whether they are a cross-tabulation that single patients would hardly form by chance."""
    rows, kinds = len(columns[0]), _combinations(columns)
    limit = BEYOND_DOUBT if has_names and rows < kinds else _CHANCE
    return _is_cross_tabulation(columns) and chance_all_differ(rows, kinds) < limit


def _ambiguous(reason: str, names: Sequence[str]) -> ValueError:
    ways: dict[str, Any] = {f"If {name!r} counts the patients": {"count": name} for name in names}
    if not names:
        reason += ". If so, name the column of counts with count (--count)"
    return stop(f"{reason}.", ways | {"If each row is a different patient": {"count": False}})
