"""Open a DataFrame, or a text, Excel, Stata or SPSS file, as rows of cells."""

import codecs
import csv
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from ordalt.outcomes.kinds import TooLargeError
from ordalt.reading.cells import key_of, quoted, text_of

MAX_FILE_BYTES = 200 * 10**6
MAX_UNPACKED_BYTES = 500 * 10**6

_DELIMITERS = ",;\t|"
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874)),
    *("mac_roman", "cp850", "cp932", "gbk", "cp949", "cp950"),
)
_SAVE_AS = "Save it again as CSV, TSV, Excel (.xlsx), Stata (.dta) or SPSS (.sav)."

Row = Sequence[Any]


@dataclass(frozen=True)
class Sheet:
    """One way of seeing a source as rows: a worksheet, or a text under one delimiter.

    For columns that carry an order of their own, `orders` maps the key of the column's name to
    its levels; `value_labels` does likewise for the codes of Stata and SPSS.
    """

    rows: Callable[[], Iterator[Row]]
    name: str = ""
    notes: tuple[str, ...] = ()
    orders: dict[str, list[Any]] = field(default_factory=dict)
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)


def open_sheets(
    source: Any, *, sheet: str | None, encoding: str | None, words: Sequence[str]
) -> list[Sheet]:
    """Every way of seeing the source. `words` that it should contain help to tell code pages."""
    if isinstance(source, pd.DataFrame):
        return [_frame_sheet(source)]
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"Give a file's path or a DataFrame, not a {type(source).__name__}.")
    path = Path(source).expanduser()
    try:
        if not path.is_file():
            raise ValueError(f"There is no file at {source}; check the path.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise TooLargeError(
                f"{path.name} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB. "
                "Keep only the columns you need, or give counts."
            )
        content = path.read_bytes()
    except OSError as error:
        raise ValueError(f"Cannot read {source}: {error.strerror}.") from None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook_sheets(content, path.name, sheet)
    if sheet is not None:
        raise ValueError(f"{path.name} is not an Excel workbook, so leave out the sheet.")
    if content.startswith((b"$FL2", b"$FL3")):
        return [_labelled_sheet(path, "SPSS", encoding)]
    if content.startswith(b"<stata_dta>") or path.suffix.lower() == ".dta":
        return [_labelled_sheet(path, "Stata", encoding)]
    text, notes = _decode(content, path.name, encoding, words)
    if not text.strip():
        raise ValueError(f"{path.name} is empty; it needs a header and rows of data.")
    present = [mark for mark in _DELIMITERS if mark in text[:100_000]] or [","]
    return [Sheet(partial(_text_rows, text, mark), notes=notes) for mark in present]


def _decode(
    content: bytes, name: str, encoding: str | None, words: Sequence[str]
) -> tuple[str, tuple[str, ...]]:
    marked = next((codec for mark, codec in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if marked is None and abs(even - odd) > len(content[:2000]) / 20:
        marked = "utf-16-be" if even > odd else "utf-16-le"
    notes: tuple[str, ...] = ()
    try:
        text = content.decode(encoding or marked or "utf-8")
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}; try 'utf-8' or 'cp1252'.") from None
    except UnicodeError:
        if encoding or marked:
            raise ValueError(f"{name} is not valid {encoding or marked}. {_SAVE_AS}") from None
        foreign = [text_of(word).casefold() for word in words if not text_of(word).isascii()]

        def words_found(page: str) -> int:
            sample = content[:1_000_000].decode(page, "replace").casefold()
            return sum(word in sample for word in foreign)

        page = max(_CODE_PAGES, key=words_found) if foreign else _CODE_PAGES[0]
        # Undefined bytes are kept distinct, so two different labels can never merge.
        text = content.decode(page, "backslashreplace")
        notes = (
            f"The file is not UTF-8 and was read as {page}; if names look wrong, set encoding.",
        )
    if "\x00" in text or text.startswith("%PDF"):
        raise ValueError(f"{name} is not a table in a format that ordalt reads. {_SAVE_AS}")
    return text, notes


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    # Strict parsing catches a quote that never closes; spaces after one that does are harmless.
    after_quote = rf'"[ \xa0]+(?={re.escape(delimiter)}|\r|\n|\Z)'
    tidy = re.sub(after_quote, '"', text) if '" ' in text or '"\xa0' in text else text
    stream = io.TextIOWrapper(io.BytesIO(tidy.encode()), encoding="utf-8", newline="")
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        line = reader.line_num
        try:
            for row in reader:
                line = reader.line_num
                yield row
            return
        except csv.Error:
            yield BrokenRow([line + 1])


class BrokenRow(list):
    """Stands for text that is not valid CSV, and holds its line number. A title may be such."""


def _workbook_sheets(content: bytes, name: str, wanted: str | None) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
                    raise TooLargeError(
                        f"{name} unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB; "
                        "save the columns you need as CSV."
                    )
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = [t for t in book.sheet_names if wanted is None or key_of(t) == key_of(wanted)]
        if not titles:
            raise ValueError(f"{name} has no sheet {wanted!r}; it has {quoted(book.sheet_names)}.")
        grids = [book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in titles]
    except (CalamineError, zipfile.BadZipFile) as error:
        raise ValueError(f"Cannot open {name} as a workbook ({error}). {_SAVE_AS}") from None
    return [
        Sheet(grid.__iter__, title, (f"Read from the sheet {title!r}.",) * (len(titles) > 1))
        for title, grid in zip(titles, grids, strict=True)
    ]


def _labelled_sheet(path: Path, kind: str, encoding: str | None) -> Sheet:
    import pyreadstat

    try:
        if kind == "SPSS":
            frame, meta = pyreadstat.read_sav(str(path), encoding=encoding)
            _, meta = pyreadstat.read_sav(
                str(path), encoding=encoding, user_missing=True, metadataonly=True
            )
        else:
            frame, meta = pyreadstat.read_dta(str(path), encoding=encoding)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        raise ValueError(f"Cannot open {path.name} as {kind} data ({error}). {_SAVE_AS}") from None

    def is_real(column: str, code: Any) -> bool:
        spans: list[Any] = meta.missing_ranges.get(column, [])
        tagged_missing = kind == "Stata" and isinstance(code, str)
        return not tagged_missing and not any(s["lo"] <= code <= s["hi"] for s in spans)

    labels = {
        key_of(column): {key_of(c): text for c, text in by_code.items() if is_real(column, c)}
        for column, by_code in meta.variable_value_labels.items()
    }
    return Sheet(_frame_sheet(frame).rows, value_labels=labels)


def _frame_sheet(frame: pd.DataFrame) -> Sheet:
    # A cross-tabulation keeps its arms in the index.
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    orders = {
        key_of(name): list(kind.categories)
        for name, kind in frame.dtypes.items()
        if isinstance(kind, pd.CategoricalDtype) and kind.ordered
    }

    def blocks() -> Iterator[list[Row]]:
        yield [list(frame.columns)]
        for start in range(0, len(frame), 20_000):
            block = frame.iloc[start : start + 20_000]
            cells = block.to_numpy(dtype=object, copy=True)
            cells[block.isna().to_numpy()] = None
            yield cells.tolist()

    return Sheet(lambda: chain.from_iterable(blocks()), orders=orders)
