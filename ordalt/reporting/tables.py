"""Class lists, forms and gradebooks: tables with a header and a row for each entry."""

import csv
import io
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ordalt.common.texts import key_of, number_of, quoted, text_of
from ordalt.files.opening import open_sheets
from ordalt.files.sheets import BrokenRow, Sheet

Row = dict[str, str]
Tell = Callable[[str], Any]

DAMAGED = "\0"  # the key under which a row says that its cells may be in the wrong columns
_MAX_BYTES = 20 * 10**6
_UTF_16 = {0: "utf-16-be", 1: "utf-16-le"}  # by which byte of the first letter is 0


@dataclass(frozen=True)
class Table:
    """Columns go by their `column_key`. `top`, and each row's key, count the sheet's lines."""

    sheet: Sheet
    top: int
    titles: dict[str, str]
    rows: dict[int, Row]
    names: tuple[str, ...] = ()  # the columns that name the students, once those are known


def column_key(title: Any) -> str:
    """A column's name, whatever its letter case, and with _ for a space."""
    return key_of(title).replace(" ", "_")


def read_table(
    path: Path, wanted: Collection[str], tell: Tell, remedy: str = "", *, is_kept: bool = False
) -> Table:
    """The rows under the first header that has a wanted column, on a visible sheet if one has it.

    A copy that was kept opens as it did in 0.5: by the first of several sheets that fit, and as
    UTF-16 even without a byte order mark.
    """
    encoding = _UTF_16.get(path.read_bytes()[:2].find(0)) if is_kept else None
    opened = open_sheets(path, encoding=encoding, most_bytes=_MAX_BYTES)
    sheets = [sheet for sheet in opened if not sheet.spaced]
    if sheets[0].separator and sheets[0].notes:
        tell(f"Warning: {path.name} is not UTF-8; if names look wrong, save it as CSV UTF-8.")
    tables = [table for sheet in sheets if (table := _under_header(sheet, wanted, path.name))]
    if not tables:
        raise ValueError(
            f"{path.name} has no header row that names any of {quoted(wanted)}.{remedy}"
        )
    # Under the wrong separator, a later row such as "Student, Test;199" can pass for the header.
    tables.sort(key=lambda table: table.top if table.sheet.separator else table.sheet.hidden)
    rivals = [table.sheet.name for table in tables if table.sheet.hidden == tables[0].sheet.hidden]
    if not is_kept and tables[0].sheet.name and len(rivals) > 1:
        raise ValueError(
            f"The sheets {quoted(rivals)} of {path.name} all have such columns. Hide or delete all "
            "but the right one, or save that one as CSV."
        )
    if tables[0].sheet.hidden:
        tell(f"Read the hidden sheet {rivals[0]!r} of {path.name}, since no other has the columns.")
    return tables[0]


def _under_header(sheet: Sheet, wanted: Collection[str], name: str) -> Table | None:
    lines = enumerate(sheet.rows())
    for top, titles in lines:
        header = list(map(column_key, titles))
        if twice := [each for each in wanted if header.count(each) > 1]:
            raise ValueError(f"{name} has two columns named {quoted(twice)}; keep one.")
        if any(each in wanted for each in header):
            rows = {place: _row(header, line, place - top) for place, line in lines}
            filled = {place: row for place, row in rows.items() if any(map(text_of, row.values()))}
            return Table(sheet, top, dict(zip(header, map(text_of, titles), strict=True)), filled)
    return None


def _row(header: list[str], line: Any, number: int) -> Row:
    if isinstance(line, BrokenRow):
        return {DAMAGED: f"Row {number} has a stray quotation mark, which may hide later rows too."}
    cells = [cell.strip() if isinstance(cell, str) else text_of(cell) for cell in line]
    if any(cells[len(header) :]):
        return {DAMAGED: f"The row of {quoted(cells, 2)} is too long; quote any cell with a comma."}
    return dict(zip(header, cells + [""] * len(header), strict=False))


def csv_file(rows: Iterable[Iterable[Any]]) -> bytes:
    """CSV in which no cell is a formula to a spreadsheet."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(_not_a_formula, row) for row in rows)
    return buffer.getvalue().encode("utf-8-sig")  # the mark tells Excel that this is UTF-8


def _not_a_formula(cell: Any) -> Any:
    starts_like_one = isinstance(cell, str) and cell[1:] and cell[0] in "=+-@"
    return f"'{cell}" if starts_like_one and number_of(key_of(cell)) is None else cell
