"""Find the header, tell which of the layouts a sheet has, and count its patients."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from operator import itemgetter
from typing import Any

from ordalt.outcomes.kinds import MAX_CATEGORIES, TooLargeError
from ordalt.outcomes.trial import MAX_STRATA
from ordalt.reading.cells import (
    MISSING,
    count_of,
    is_total,
    key_of,
    number_of,
    quoted,
    suggestion,
    text_of,
)
from ordalt.reading.files import BrokenRow, Row, Sheet
from ordalt.reading.rows import count_column, repeated_patients

_HEADER_ROWS = 100
_MAX_TABLE_ROWS = MAX_STRATA * MAX_CATEGORIES
_FIRST_ROWS = 5000  # enough to tell what a row is
_SPELLINGS = 10  # ways one value may be typed before we stop to look


@dataclass(frozen=True)
class Request:
    """The columns and values that the user named."""

    arm: str | None
    outcome: str | None
    count: str | bool | None
    strata: str | None
    levels: list[Any] | None
    treated: Any


@dataclass
class Tally:
    """Patients by (arm, outcome, stratum), each as typed in the source."""

    sheet: Sheet
    layout: str = ""
    rows: int = 0
    patients: Counter[tuple[str, str, str]] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def tally(sheets: Sequence[Sheet], request: Request) -> Tally:
    """Count the patients of the one sheet that has the requested columns."""
    tops = [[_header(row) for row in islice(sheet.rows(), _HEADER_ROWS)] for sheet in sheets]
    for fits, count in ((_is_long, _long), (_is_wide, _wide), (_is_transposed, _transposed)):
        found = [
            (sheet, top, place)
            for sheet, top in zip(sheets, tops, strict=True)
            for place in islice((i for i, row in enumerate(top) if fits(_keys(row), request)), 1)
        ]
        if len(found) > 1 and found[0][0].name:
            raise ValueError(
                f"The sheets {quoted(sheet.name for sheet, _, _ in found)} all have these columns; "
                "choose one with sheet (--sheet)."
            )
        if found:
            sheet, top, place = max(found, key=lambda match: len(match[1][match[2]]))
            result = Tally(sheet, notes=list(sheet.notes))
            count(result, top[place], _body(sheet, place, len(top[place])), request)
            return result
    raise _no_header([row for top in tops for row in top], request)


def _header(row: Row) -> list[str]:
    names = [] if isinstance(row, BrokenRow) else [text_of(cell) for cell in row]
    while names and not names[-1]:
        names.pop()
    return names


def _keys(header: Sequence[Any]) -> list[str]:
    return [key_of(name) for name in header]


def _has(keys: list[str], name: Any) -> bool:
    return name is not None and key_of(name) in keys


def _is_long(keys: list[str], request: Request) -> bool:
    return _has(keys, request.arm) and _has(keys, request.outcome)


def _is_wide(keys: list[str], request: Request) -> bool:
    levels = _keys(request.levels or [])
    if _has(keys, request.arm):
        return len(keys) > 2 and (request.outcome is None or len(set(levels) & set(keys)) > 1)
    if levels:
        return set(levels) <= set(keys[1:]) and not _has(keys, request.treated)
    unnamed = request.arm is None and request.outcome is None
    return unnamed and len(keys) > 2 and not _has(keys, request.treated) and keys[1][:1].isdigit()


def _is_transposed(keys: list[str], request: Request) -> bool:
    corner_is_free = (request.arm is None and request.outcome is None) or keys[:1] == [""]
    named = _has(keys, request.outcome) or corner_is_free
    return named and len(keys) > 2 and _has(keys[1:], request.treated)


def _no_header(rows: list[list[str]], request: Request) -> ValueError:
    wanted = [name for name in (request.arm, request.outcome) if name is not None]
    best = max(rows, default=[], key=lambda r: (sum(_has(_keys(r), n) for n in wanted), len(r)))
    for name in wanted:
        if not _has(_keys(best), name):
            return ValueError(
                f"There is no column {name!r}; the columns are {quoted(best, 20) or 'none'}."
                + suggestion(name, best)
            )
    return ValueError(
        "Name the columns that hold the arm and the outcome (--arm, --outcome); a table of counts "
        f"needs only the one that heads its rows. The columns are {quoted(best, 20) or 'none'}."
    )


def _body(sheet: Sheet, header_at: int, width: int) -> Iterator[Row]:
    """The rows below the header, each at least as wide as it."""
    for number, row in enumerate(islice(sheet.rows(), header_at + 1, None), start=header_at + 2):
        if type(row) is BrokenRow:
            raise ValueError(
                f"Line {row[0]} has a quotation mark out of place; close it or remove it."
            )
        if len(row) < width:
            row = [*row, *[""] * (width - len(row))]
        elif len(row) > width and not sheet.name and any(map(text_of, row[width:])):
            raise ValueError(
                f"Row {number} has more cells than the header's {width}, so its columns may have "
                "slipped. Put quotes round values that hold the separator, and name every column."
            )
        yield row


def _column(header: list[str], name: Any, default: int | None = None) -> int:
    places = [index for index, key in enumerate(_keys(header)) if key == key_of(name)]
    if len(places) > 1 and name is not None:
        raise ValueError(f"{len(places)} columns are named {name!r}; rename all but one.")
    if places and name is not None:
        return places[0]
    if default is None:
        raise ValueError(
            f"There is no column {name!r}; the columns are {quoted(header, 20)}."
            + suggestion(name, header)
        )
    return default


def _long(result: Tally, header: list[str], body: Iterator[Row], request: Request) -> None:
    """One row per patient, or one row per group with its count."""
    names = [request.arm, request.outcome, *([] if request.strata is None else [request.strata])]
    columns = [_column(header, name) for name in names]
    top = [row for row in islice(body, _FIRST_ROWS) if any(map(text_of, row))]
    counted_by = _column(header, request.count) if isinstance(request.count, str) else None
    if request.count is None:
        counted_by = count_column(header, top, columns)
    counter = [] if counted_by is None else [counted_by]
    if len({*columns, *counter}) < len(columns) + len(counter):
        raise ValueError("The arm, outcome, strata and count must be different columns.")
    result.warnings += [] if counter else repeated_patients(header, top)

    found: Counter[tuple[Any, ...]] = Counter()
    cells = map(itemgetter(*columns, *counter), chain(top, body))
    limits = MAX_CATEGORIES, MAX_CATEGORIES, MAX_STRATA
    while block := list(islice(cells, 20_000)):
        found.update(block)
        for name, values, limit in zip(names, zip(*set(block), strict=True), limits, strict=False):
            _refuse_many(name, set(values), limit)
    records = [(cell, times) for cell, times in found.items() if any(map(text_of, cell))]
    result.rows = sum(times for _, times in records)

    result.layout = "one row per patient"
    if counter:
        result.layout = f"one row per group, counted by {header[counter[0]]!r}"
    for cell, times in records:
        arm, outcome, stratum = [*map(text_of, cell[: len(columns)]), ""][:3]
        size = count_of(cell[-1], f"the row {quoted([arm, outcome])}") if counter else 1
        result.patients[arm, outcome, stratum] += size * times


def _refuse_many(name: Any, values: set[Any], limit: int) -> None:
    if (
        len(values) > limit
        and len(set(_keys(list(values)[: _SPELLINGS * limit])) - MISSING) > limit
    ):
        raise TooLargeError(
            f"The column {name!r} has more than {limit} distinct values, too many for a scale, "
            "arms or strata. Check that it is the right column, or group its values."
        )


def _wide(result: Tally, header: list[str], body: Iterator[Row], request: Request) -> None:
    """A row for each arm and a column for each category."""
    result.layout = "a table of counts, with a row for each arm"
    arm = _column(header, request.arm, default=0)
    for row_name, column_name, stratum, size in _table(result, header, body, arm, request):
        result.patients[row_name, column_name, stratum] += size


def _transposed(result: Tally, header: list[str], body: Iterator[Row], request: Request) -> None:
    """A row for each category and a column for each arm."""
    result.layout = "a table of counts, with a column for each arm"
    outcome = _column(header, request.outcome, default=0)
    for row_name, column_name, stratum, size in _table(result, header, body, outcome, request):
        result.patients[column_name, row_name, stratum] += size


def _is_sum(key: str) -> bool:
    return is_total(key) or key == "n"


def _table(
    result: Tally, header: list[str], body: Iterator[Row], side: int, request: Request
) -> Iterator[tuple[str, str, str, int]]:
    """Each cell of a table of counts as (row name, column name, stratum, count)."""
    strata = None if request.strata is None else _column(header, request.strata)
    columns = [i for i, name in enumerate(header) if i not in (side, strata) and name]
    declared = _keys([*(request.levels or []), request.treated])
    totals = [
        i for i in columns if _is_sum(key_of(header[i])) and key_of(header[i]) not in declared
    ]
    rows = list(islice((row for row in body if any(map(text_of, row))), _MAX_TABLE_ROWS + 1))
    remarks = [
        i
        for i in columns
        if key_of(header[i]) not in declared and all(number_of(key_of(r[i])) is None for r in rows)
    ]
    result.notes += [f"The column {header[i]!r} holds no counts and was left out." for i in remarks]
    totals = [i for i in totals if i not in remarks]
    columns = [_column(header, header[i]) for i in columns if i not in totals + remarks]
    seen: set[tuple[str, str]] = set()
    for row in rows:
        name, stratum = text_of(row[side]), "" if strata is None else text_of(row[strata])
        if (key_of(name), key_of(stratum)) in seen or len(seen) == _MAX_TABLE_ROWS:
            raise ValueError(
                f"{quoted([name])} heads more than one row, so this is not a table of counts. "
                "Name the outcome column (--outcome), or the column of strata (--strata)."
            )
        seen.add((key_of(name), key_of(stratum)))
        result.rows += 1
        sizes = [count_of(row[i], f"row {name!r}, column {header[i]!r}") for i in columns]
        for i in totals:
            if count_of(row[i], f"row {name!r}, column {header[i]!r}") != sum(sizes):
                raise ValueError(
                    f"In row {name!r} the counts sum to {sum(sizes)}, but the column {header[i]!r} "
                    f"says {text_of(row[i])}; correct one of them."
                )
        for i, size in zip(columns, sizes, strict=True):
            yield name, header[i], stratum, size
    result.notes += [f"The column {header[i]!r} matches the sums and was left out." for i in totals]
