"""The cells beneath a header, as one table."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from ordalt.common.texts import key_of, quoted, spelling_of, suggestion, text_of
from ordalt.files.sheets import BrokenRow, NoAnswer, Row, Sheet
from ordalt.toolkit.reading.cells import refuse_many
from ordalt.toolkit.reading.request import Request

FIRST_ROWS = 5000  # enough to tell what a row is
_FEW_ROWS = 100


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
        places = [i for i, title in enumerate(self.header) if key_of(title) == key_of(name)]
        places = [i for i in places if spelling_of(self.header[i]) == spelling_of(name)] or places
        if len(places) > 1 and name is not None:
            raise ValueError(f"{len(places)} columns are named {name!r}; rename all but one.")
        if places and name is not None:
            return places[0]
        if default is None:
            raise no_column(name, self.header)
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


def no_column(name: Any, header: list[str], hint: str = "") -> ValueError:
    """The error for a name that the header lacks."""
    return ValueError(
        f"There is no column {name!r}; the columns are {quoted(header, 20) or 'none'}."
        f"{suggestion(name, header) or hint}"
    )


def grid_of(sheet: Sheet, header_at: int, header: list[str], shape: str, request: Request) -> Grid:
    """Read every row below the header, and leave out the blank ones."""
    rows = islice(sheet.rows(), header_at, None)
    cells, notes = len(next(rows)), list(sheet.notes)
    top = list(filter(len, islice(rows, FIRST_ROWS)))
    if _has_row_names(top[:_FEW_ROWS], cells):
        header, cells = ["", *header], cells + 1
        notes.append("Each row has one cell more than the header; the first was taken as its name.")
    titles = list(map(key_of, header))
    places = [titles.index(key_of(name)) for name in request.pair if shape == "long"]
    for place in places if not request.where else ():  # at once, however long the file is
        keys = (key_of(row[place]) for row in top if len(row) == cells)
        refuse_many(header[place], keys, spare=_FEW_ROWS)  # some may be more of the header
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
