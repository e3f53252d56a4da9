"""Open a text file, whatever its encoding and whatever sets its cells apart."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import dropwhile

from bs4 import UnicodeDammit

from ordalt.files.sheets import SAVE_AS, BrokenRow, Row, Sheet

WESTERN = "cp1252"
WESTERN_NOTE = (
    "The file is not UTF-8, and was read as Windows-1252; if names look wrong, set encoding "
    "(--encoding)."
)

_NO_TEXT = b" \t\r\n\0\xef\xbb\xbf\xfe\xff"  # white space, and byte order marks
_DELIMITERS = ",;\t|"
_MISREAD = re.compile("ï»¿|ÿþ|þÿ|(?s:.{,9})\0")
_WIDE_GAP = re.compile(r"\s{2,}")
_TOP = 100_000  # bytes that are enough to tell how cells are set apart
# A tab-separated cell that starts with a quotation mark, but is not a pair of them round its text.
_LONE_QUOTE = re.compile(rb'"(?<![^\t\r\n]")(?!(?:[^"\t\r\n]++|"")*+"(?![^\t\r\n]))[^\t\r\n]*')


def text_sheets(content: bytes, name: str, encoding: str | None) -> list[Sheet]:
    """The text under each delimiter."""
    if not content.strip(_NO_TEXT):
        raise ValueError(f"{name} is empty; it needs a header and rows of data.")
    text, codec = _decode(content, name, encoding)
    notes = [WESTERN_NOTE] if codec == WESTERN and not encoding else []
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    data = text.encode()
    present = [mark for mark in _DELIMITERS if mark in text[:_TOP]] or [","]
    delimited = [
        Sheet(_delimited(data, mark), notes=notes, separator=mark, encoding=codec)
        for mark in present
    ]
    return [*delimited, Sheet(partial(_spaced_rows, data), notes=notes, spaced=True)]


def _found_encoding(content: bytes) -> str:
    # Latin-1 fits any bytes, so no code page is ever guessed: names decide students' numbers.
    # As in browsers, it stands for Windows-1252.
    found = UnicodeDammit(content, user_encodings=["utf-8", "latin-1"]).original_encoding
    return str(found).replace("latin-1", WESTERN)


def _decode(content: bytes, name: str, encoding: str | None) -> tuple[str, str]:
    codec = encoding or _found_encoding(content)
    try:
        # The five bytes that Windows-1252 lacks stay distinct, so two labels can never merge.
        text = content.decode(codec, "strict" if encoding else "backslashreplace")
    except UnicodeError:
        raise ValueError(
            f"{name} is not valid {codec}. Give the right encoding (--encoding), "
            "or save it again as UTF-8."
        ) from None
    # A stray NUL is harmless, but not a byte order mark that was read as letters.
    if _MISREAD.match(text) or text.count("\0") > 3 + len(text) / 1000:
        raise ValueError(
            f"{name} is not a table in a format that ordalt reads, or needs encoding (--encoding). "
            f"{SAVE_AS}"
        )
    return text.removeprefix("\ufeff"), codec


def _delimited(data: bytes, delimiter: str) -> Callable[[], Iterator[Row]]:
    # Strict parsing catches a quote that never closes; spaces after one that does are harmless.
    if b'" ' in data or b'"\xc2\xa0' in data:
        data = re.sub(rb'"(?: |\xc2\xa0)+(?=[%b\r\n]|\Z)' % delimiter.encode(), b'"', data)
    # Many programs write tabs and never quote. Equal numbers of tabs show that lines are rows.
    if delimiter == "\t" and _LONE_QUOTE.search(data):
        tabs = (line.count("\t") for line in _lines(data) if line.strip())
        if len(set(dropwhile(lambda count: count == 0, tabs))) == 1:
            data = _LONE_QUOTE.sub(lambda cell: b'"%b"' % cell[0].replace(b'"', b'""'), data)
    return lambda: _parsed(_lines(data), delimiter)


def _spaced_rows(data: bytes) -> Iterator[Row]:
    # R's write.table puts a backslash before a quote inside quotes.
    lines = map(str.strip, _lines(data.replace(b'\\"', b'""').replace(b"\t", b"  ")))
    # Where every line has the same wide gaps, a single space belongs to its cell.
    start = data[:_TOP].decode(errors="ignore")
    top = [line.strip() for line in start.splitlines()[:-1] if line.strip()]
    gaps = {len(_WIDE_GAP.findall(line)) for line in top}
    if len(gaps) == 1 and gaps != {0} and len({len(line.split()) for line in top}) > 1:
        return _parsed(map(partial(_WIDE_GAP.sub, "\t"), lines), "\t")
    return _parsed(lines, " ")


def _lines(data: bytes) -> Iterable[str]:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")


def _parsed(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        try:
            yield from reader
            return
        except csv.Error:
            yield BrokenRow()
