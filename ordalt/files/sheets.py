"""The form that every source is brought to: rows of cells."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import pandas as pd

from ordalt.common.texts import key_of, quoted

SAVE_AS = "Save it again as CSV, TSV, Excel (.xlsx), Stata (.dta), SPSS (.sav) or SAS (.xpt)."

Row = Sequence[Any]
# Given a data set's names and its number of rows: the places of the columns that are needed, and
# of those to add if they can be read.
Chooser = Callable[[Sequence[Any], int], tuple[list[int], list[int]]]


class BrokenRow(list):
    """Stands for text that is not valid CSV. A title may be such."""


@dataclass(frozen=True)
class NoAnswer:
    """A cell that reads as a blank, for a code that the file declares missing."""

    code: Any

    def __str__(self) -> str:
        return ""


@dataclass(frozen=True)
class Sheet:
    """One way of seeing a source as rows: a worksheet, or a text under one delimiter.

    For categorical columns, `orders` maps the key of the column's name to its levels, or to None
    if they have no order; `value_labels` does likewise for the codes of Stata and SPSS.
    """

    rows: Callable[[], Iterator[Row]]
    name: str = ""
    notes: Sequence[str] = ()
    orders: dict[str, list[Any] | None] = field(default_factory=dict)
    header_order: list[Any] | None = None  # if the header itself is an ordered categorical
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)
    weight: str = ""  # the column by which the file weights its rows
    spaced: bool = False  # cells are set apart by spaces, so none can be blank
    hidden: bool = False
    separator: str = ""  # this and the encoding are those of a delimited text
    encoding: str = ""


def chosen_sheets(titles: Collection[str], wanted: str | None, name: str) -> dict[str, list[str]]:
    """The titles to look through, each with its note for the case that it is the one read."""
    chosen = [title for title in titles if wanted is None or key_of(title) == key_of(wanted)]
    if not chosen:
        raise ValueError(f"{name} has no sheet (--sheet) {wanted!r}; it has {quoted(titles)}.")
    if len(chosen) == 1:
        return {chosen[0]: []}
    return {title: [f"Read from the sheet {title!r}, of {quoted(titles)}."] for title in chosen}


def every_column(names: Sequence[Any], n_rows: int) -> tuple[list[int], list[int]]:
    """The chooser that leaves nothing out."""
    return list(range(len(names))), []


def frame_sheet(frame: pd.DataFrame, choose: Chooser = every_column) -> Sheet:
    """A DataFrame as rows, with a blank for whatever pandas takes as missing."""
    # A cross-tabulation keeps its arms and outcomes in its header and its index.
    order = list(frame.columns.categories) if getattr(frame.columns, "ordered", False) else None
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    frame = frame.iloc[:, sorted(chain(*choose(frame.columns, len(frame))))]
    orders = {
        key_of(name): list(kind.categories) if kind.ordered else None
        for name, kind in frame.dtypes.items()
        if isinstance(kind, pd.CategoricalDtype)
    }
    cells = frame.astype(object).mask(frame.isna(), "").to_numpy()
    header = list(frame.columns)
    return Sheet(lambda: chain([header], map(list, cells)), orders=orders, header_order=order)
