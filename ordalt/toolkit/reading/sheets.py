"""The form that every source is brought to: rows of cells."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import pandas as pd

from ordalt.common.texts import key_of, quoted
from ordalt.toolkit.reading.cells import MAYBE_COUNTS, SURE_COUNTS, is_identifier
from ordalt.toolkit.reading.request import Request

SAVE_AS = "Save it again as CSV, TSV, Excel (.xlsx), Stata (.dta), SPSS (.sav) or SAS (.xpt)."
_SPARE_CELLS = 2 * 10**6

Row = Sequence[Any]


class BrokenRow(list):
    """Stands for text that is not valid CSV. A title may be such."""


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
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)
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


def columns_to_read(
    names: Sequence[Any], n_rows: int, request: Request
) -> tuple[list[int], list[int]]:
    """The places of the columns that matter, and of as many others as are cheap to look at."""
    keys, named = list(map(key_of, names)), set(map(key_of, request.columns))
    telling = {*named, *SURE_COUNTS, *MAYBE_COUNTS, *filter(is_identifier, keys)}
    needed = [place for place, key in enumerate(keys) if key in telling]
    spare = [place for place, key in enumerate(keys) if key not in telling]
    is_long = None not in request.pair and named <= set(keys)
    return needed, spare[: max(3, _SPARE_CELLS // (n_rows + 1))] if is_long else spare


def frame_sheet(frame: pd.DataFrame, request: Request) -> Sheet:
    """A DataFrame as rows, with None for whatever pandas takes as missing."""
    # A cross-tabulation keeps its arms in the index.
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    frame = frame.iloc[:, sorted(chain(*columns_to_read(frame.columns, len(frame), request)))]
    orders = {
        key_of(name): list(kind.categories) if kind.ordered else None
        for name, kind in frame.dtypes.items()
        if isinstance(kind, pd.CategoricalDtype)
    }

    def blocks() -> Iterator[Iterable[Row]]:
        yield [list(frame.columns)]
        for start in range(0, len(frame), 20_000):
            block = frame.iloc[start : start + 20_000]
            cells = block.astype(object).to_numpy(copy=True)
            cells[block.isna().to_numpy()] = None
            yield zip(*cells.T.tolist(), strict=True)

    return Sheet(lambda: chain.from_iterable(blocks()), orders=orders)
