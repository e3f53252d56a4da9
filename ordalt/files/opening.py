"""Tell a source's format, and open it or say how to export it."""

import codecs
import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

from ordalt.common.kinds import TooLargeError
from ordalt.files.datasets import dataset_sheets
from ordalt.files.sheets import Chooser, Sheet, every_column, frame_sheet
from ordalt.files.texts import text_sheets
from ordalt.files.workbooks import WORKBOOK_STARTS, workbook_sheets

MAX_FILE_BYTES = 200 * 10**6
_LOCK_BYTES = 200

# Each pattern is tried on the file's suffix, a space, and its first bytes.
_DATASETS = {
    rb"\S* \$FL[23]": "sav",
    rb"\S* (.{456,480}SPSSPORT|.{40}ASCII SPSS PORT FILE)": "por",
    rb"\S* <stata_dta>|\.dta ": "dta",
    rb"\S* HEADER RECORD\*{7}LIB": "xport",
    rb"\S* \x00{12}\xc2\xea\x81\x60": "sas7bdat",
}
_FROM_R = "write.csv({}, 'trial.csv', row.names = FALSE)"
_FROM_PANDAS = "In Python, pandas.read_{}(file).to_csv('trial.csv') exports it."
_PYARROW = "Install pyarrow (pip install pyarrow). "
_COPY = "Copy the table into a spreadsheet, and save that as CSV or .xlsx."
_NOT_READ = {
    rb"\.rds ": ("R data", f"In R, {_FROM_R.format('readRDS(file)')} exports it."),
    rb"\.rda(ta)? |\S* RD[AX]\d\n": (
        "R data",
        f"In R, {_FROM_R.format('get(load(file))')} exports it.",
    ),
    rb"\S* PAR1\x15|\.parquet ": ("a Parquet file", _PYARROW + _FROM_PANDAS.format("parquet")),
    rb"\S* (ARROW1|FEA1)\x00": ("a Feather file", _PYARROW + _FROM_PANDAS.format("feather")),
    rb"\S* \x80[\x02-\x05]": ("a pickle", _FROM_PANDAS.format("pickle")),
    rb'\S* (\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[{[])|\.(nd)?jsonl? ': (
        "JSON",
        _FROM_PANDAS.format("json"),
    ),
    rb"\S* (\xef\xbb\xbf)?\s*(?i:<(\?xml|!doctype|html|table))": ("HTML or XML", _COPY),
    rb"\S* %PDF": ("a PDF", _COPY),
    rb"\.(docx?|odt) |\S* \{\\rtf": ("a Word document", _COPY),
    rb"\.numbers ": ("an Apple Numbers file", "Export it from Numbers as CSV or .xlsx."),
    rb"\S* (SQLite format|.{4}Standard (Jet|ACE))": ("a database", "Export the table as CSV."),
    rb"\S* (\*\*COMPRESSED\*\*|\x00{12}\xc2\xea\x81\x63)": (
        "a SAS catalogue or CPORT file",
        "In SAS, PROC EXPORT with DBMS=CSV exports the data set.",
    ),
    rb"\S* (\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a)": (
        "a compressed archive",
        "Unpack it, and give the table inside.",
    ),
}


def open_sheets(
    source: Any,
    choose: Chooser = every_column,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    most_bytes: int = MAX_FILE_BYTES,
) -> list[Sheet]:
    """Every way of seeing the source as rows."""
    if isinstance(source, pd.DataFrame):
        return [frame_sheet(source, choose)]
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"Give a file's path or a DataFrame, not a {type(source).__name__}.")
    path = Path(os.path.expanduser(source))  # which leaves a name such as ~$trial.xlsx alone
    content = _content(path, most_bytes)
    start = f"{path.suffix.lower().replace(' ', '')} ".encode(errors="replace") + content[:600]
    for pattern, (what, remedy) in _NOT_READ.items():
        if re.match(pattern, start, re.DOTALL):
            raise ValueError(f"{path.name} is {what}, which ordalt does not read. {remedy}")
    if content.startswith(WORKBOOK_STARTS):
        return workbook_sheets(content, path.name, sheet)
    if path.name.startswith("~$") and len(content) < _LOCK_BYTES:
        raise ValueError(f"{path.name} is Excel's lock file; give {path.name[2:]} itself.")
    kind = next((k for pattern, k in _DATASETS.items() if re.match(pattern, start, re.DOTALL)), "")
    if sheet is not None and kind != "xport":
        raise ValueError(f"{path.name} is not an Excel workbook, so leave out sheet (--sheet).")
    try:
        encoding = codecs.lookup(encoding).name if encoding else None
        "".encode(encoding or "utf-8")  # some codecs, such as hex, are not for text
    except LookupError:
        raise ValueError(
            f"Unknown encoding (--encoding) {encoding!r}; try 'utf-8' or 'cp1252'."
        ) from None
    if kind:
        return dataset_sheets(path, content, kind, choose, sheet, encoding)
    return text_sheets(content, path.name, encoding)


def _content(path: Path, most_bytes: int) -> bytes:
    try:
        if not path.is_file():
            folder = ".../" if len(path.parts) > 1 else ""
            raise ValueError(f"There is no file at {folder}{path.name}; check the path.")
        if path.stat().st_size > most_bytes:
            raise TooLargeError(
                f"{path.name} is larger than the limit of {most_bytes // 10**6} MB. "
                "Keep only the rows and columns that you need."
            )
        return path.read_bytes()
    except OSError as error:
        raise ValueError(f"Cannot read {path.name}: {error.strerror}.") from None
