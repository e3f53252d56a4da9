"""Find the sheet and the header that have the requested columns, and the rows beneath."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import chain, islice, pairwise, product, zip_longest
from typing import Any

import numpy as np
import pandas as pd

from ordalt.common.texts import key_of, quoted, spelling_of, suggestion, text_of
from ordalt.files.sheets import BrokenRow, NoAnswer, Row, Sheet
from ordalt.toolkit.reading.cells import refuse_many
from ordalt.toolkit.reading.request import IF_ARM_COLUMNS, Request

FIRST_ROWS = 5000  # enough to tell what a row is
_HEADER_ROWS = 100


@dataclass(frozen=True)
class Grid:
    """A header and the cells beneath it, whose columns go by their places.

    `shape` is "long", "wide" (a row for each arm) or "transposed".
    """

    sheet: Sheet
    shape: str
    header: list[str]
    cells: pd.DataFrame
    notes: list[str]

    def place(self, name: Any, default: int | None = None) -> int:
        """Where the column of this name is."""
        places = [index for index, key in enumerate(_keys(self.header)) if key == key_of(name)]
        places = [i for i in places if spelling_of(self.header[i]) == spelling_of(name)] or places
        if len(places) > 1 and name is not None:
            raise ValueError(f"{len(places)} columns are named {name!r}; rename all but one.")
        if places and name is not None:
            return places[0]
        if default is None:
            raise _no_column(name, self.header)
        return default

    def named(self, name: Any) -> pd.Series:
        """The cells of the column of this name."""
        return self.cells[self.place(name)]

    def one_by_one(self, cells: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
        """The headings of these cells and the cells, row by row, under their rows' index."""
        melted = cells.melt(ignore_index=False).sort_index(kind="stable")
        return melted.variable.map(self.header.__getitem__), melted.value

    def labels(self, name: Any) -> dict[str, str]:
        """The value labels of the column of this name."""
        return self.sheet.value_labels.get(key_of(name), {})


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
            return _grid(*max(found, key=lambda match: len(match[2])), request)
    raise _no_header(sheets, tops, request)


def _header(row: Row) -> list[str]:
    names = [] if isinstance(row, BrokenRow) else [text_of(cell) for cell in row]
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


def _no_column(name: Any, header: list[str], hint: str = "") -> ValueError:
    return ValueError(
        f"There is no column {name!r}; the columns are {quoted(header, 20) or 'none'}."
        f"{suggestion(name, header) or hint}"
    )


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
            return _no_column(name, best, f" {IF_ARM_COLUMNS}" if no_arm else "")
    return ValueError(
        "Name the columns that hold the arm and the outcome (--arm, --outcome); a table of counts "
        f"needs only the one that heads its rows. {IF_ARM_COLUMNS} The columns are "
        f"{quoted(best, 20) or 'none'}."
    )


def _grid(sheet: Sheet, header_at: int, header: list[str], shape: str, request: Request) -> Grid:
    rows = islice(sheet.rows(), header_at, None)
    cells, notes = len(next(rows)), list(sheet.notes)
    top = list(filter(len, islice(rows, FIRST_ROWS)))
    if _has_row_names(top[:_HEADER_ROWS], cells):
        header, cells = ["", *header], cells + 1
        notes.append("Each row has one cell more than the header; the first was taken as its name.")
    places = [_keys(header).index(key_of(name)) for name in request.pair if shape == "long"]
    for place in places if not request.where else ():  # at once, however long the file is
        keys = (key_of(row[place]) for row in top if len(row) == cells)
        refuse_many(header[place], keys, spare=_HEADER_ROWS)
    flat: Iterator[Any] = chain.from_iterable(
        row if len(row) == cells else _padded(number, row, len(header), cells, sheet.spaced)
        for number, row in enumerate(islice(sheet.rows(), header_at + 1, None), header_at + 2)
    )
    if sheet.separator:  # most cells of a text repeat, and need be in memory only once
        flat = map(lru_cache(2**16)(str), flat)
    table = np.fromiter(flat, object).reshape(-1, cells)[:, : len(header)]
    # Only a row with no arm can be blank, and looking at just those is much quicker.
    arms = table[:, places[0] if places else 0]
    no_arm = (place for place, text in enumerate(map(cache(text_of), arms)) if not text)
    blank = [place for place in no_arm if not any(map(_is_filled, table[place]))]
    return Grid(sheet, shape, header, pd.DataFrame(table, dtype=object).drop(blank), notes)


def _is_filled(cell: Any) -> bool:
    return bool(text_of(cell)) or isinstance(cell, NoAnswer)


def _has_row_names(rows: list[Row], cells: int) -> bool:
    """Whether each row starts with a name of its own that the header lacks, as R writes it."""
    return (
        all(len(row) == cells + 1 for row in rows)
        and len({row[0] for row in rows}) == len(rows) > 1
        and sum(row[-1] != "" for row in rows) > len(rows) / 2  # not just a closing separator
    )


def _padded(number: int, row: Row, named: int, cells: int, spaced: bool) -> Row:
    """A row made as wide as a header of `cells` cells, the first `named` of them named."""
    if type(row) is BrokenRow:
        raise ValueError(f"Row {number} has a quotation mark out of place; close it or remove it.")
    if len(row) > cells and any(map(text_of, row[named:])):
        raise ValueError(
            f"Row {number} has more cells than the header's {named}, so its columns may have "
            "slipped. Put quotes round values that hold the separator, and name every column."
        )
    if spaced and len(row) < cells and any(map(text_of, row)):
        raise ValueError(
            f"Row {number} has fewer cells than the header's {named}, and with spaces between "
            "them there is no telling which is blank. Write NA there, and put quotes round names "
            "that hold a space."
        )
    return [*row[:cells], *[""] * (cells - len(row))]
