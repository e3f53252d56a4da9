"""Find the sheet and the header that have the requested columns."""

from collections.abc import Sequence
from itertools import islice, pairwise, product, zip_longest
from typing import Any

from ordalt.common.texts import key_of, quoted, text_of
from ordalt.files.sheets import Row, Sheet
from ordalt.toolkit.reading.grid import Grid, grid_of, no_column
from ordalt.toolkit.reading.request import IF_ARM_COLUMNS, Request

_HEADER_ROWS = 100


def find_grid(sheets: Sequence[Sheet], request: Request) -> Grid:
    """The one sheet that has the requested columns. Spaces set cells apart only if nothing does."""
    layouts = [_long_shape] if request.column_per_arm else [_long_shape, _table_shape]
    tops = [[_header(row) for row in islice(sheet.rows(), _HEADER_ROWS)] for sheet in sheets]
    deep = [_two_deep(top[:5], request) for top in tops]
    searches = [*product([False, True], [tops], layouts), (False, deep, _long_shape)]
    for spaced, headers, shape_of in searches:
        found = []
        for sheet, top in zip(sheets, headers, strict=True):
            shapes = [shape_of(_keys(row), request) for row in top if sheet.spaced == spaced]
            # The first that fits, since a later row of counts may look like a header of levels.
            found += [(sheet, i, top[i], shape) for i, shape in enumerate(shapes) if shape][:1]
        if len(found) > 1 and found[0][0].name:
            raise ValueError(
                f"The sheets {quoted(sheet.name for sheet, *_ in found)} all have these columns; "
                "choose one with sheet (--sheet)."
            )
        if found:
            return grid_of(*max(found, key=lambda match: len(match[2])), request)
    raise _no_header(sheets, tops, request)


def _header(row: Row) -> list[str]:
    names = list(map(text_of, row))
    while names and not names[-1]:
        names.pop()
    return names


def _keys(header: Sequence[Any]) -> list[str]:
    return [key_of(name) for name in header]


def _has(keys: list[str], name: Any) -> bool:
    return name is not None and key_of(name) in keys


def _long_shape(keys: list[str], request: Request) -> str:
    return "long" if all(_has(keys, name) for name in request.pair) else ""


def _table_shape(keys: list[str], request: Request) -> str:
    if _is_wide(keys, request):
        return "wide"
    corner_is_free = (request.arm is None and request.outcome is None) or keys[:1] == [""]
    named = _has(keys, request.outcome) or corner_is_free
    return "transposed" if named and len(keys) > 2 and _has(keys[1:], request.treated[0]) else ""


def _is_wide(keys: list[str], request: Request) -> bool:
    levels = _keys(request.levels or [])
    if _has(keys, request.arm):
        return len(keys) > 2 and (request.outcome is None or len(set(levels) & set(keys)) > 1)
    if levels:
        return set(levels) <= set(keys[1:]) and not _has(keys, request.treated[0])
    unnamed = request.arm is None and request.outcome is None
    numbered = len(keys) > 2 and keys[1][:1].isdigit()
    return unnamed and numbered and not _has(keys, request.treated[0])


def _two_deep(top: list[list[str]], request: Request) -> list[list[str]]:
    """Headers that take a requested name from the row below, as under a question's heading."""
    wanted = _keys(request.columns)
    return [
        [low if key_of(low) in wanted else high for high, low in zip_longest(*rows, fillvalue="")]
        for rows in pairwise(top)
    ]


def _no_header(
    sheets: Sequence[Sheet], tops: list[list[list[str]]], request: Request
) -> ValueError:
    wanted = [name for name in request.pair if name is not None]

    def likeness(candidate: tuple[Sheet, list[str]]) -> tuple[int, bool, int]:
        sheet, row = candidate
        matches = sum(_has(_keys(row), name) for name in wanted)
        return matches, len(row) > 1 and not sheet.spaced, len(row)

    rows = [(sheet, row) for sheet, top in zip(sheets, tops, strict=True) for row in top]
    best = max(rows, key=likeness)[1] if rows else []
    for name in wanted:
        if not _has(_keys(best), name):
            no_arm = not request.column_per_arm and not _has(_keys(best), request.arm)
            return no_column(name, best, f" {IF_ARM_COLUMNS}" if no_arm else "")
    return ValueError(
        "Name the columns that hold the arm and the outcome (--arm, --outcome); a table of counts "
        f"needs only the one that heads its rows. {IF_ARM_COLUMNS} The columns are "
        f"{quoted(best, 20) or 'none'}."
    )
