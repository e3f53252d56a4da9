"""Open a text file, whatever its encoding and whatever sets its cells apart."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from ordalt.reading.cells import text_of
from ordalt.reading.sheets import SAVE_AS, BrokenRow, Row, Sheet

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
_WIDE_GAP = re.compile(r"\s{2,}")


def text_sheets(
    content: bytes, name: str, encoding: str | None, words: Sequence[str]
) -> list[Sheet]:
    """The text under each delimiter. `words` that it should contain help to tell code pages."""
    text, notes = _decode(content, name, encoding, words)
    if not text.strip():
        raise ValueError(f"{name} is empty; it needs a header and rows of data.")
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    present = [mark for mark in _DELIMITERS if mark in text[:100_000]] or [","]
    delimited = [Sheet(partial(_delimited_rows, text, mark), notes=notes) for mark in present]
    return [*delimited, Sheet(partial(_spaced_rows, text), notes=notes, spaced=True)]


def code_page_note(page: str) -> str:
    """Says which encoding was guessed."""
    return (
        f"The file is not UTF-8 and was read as {page}; if names look wrong, set encoding "
        "(--encoding)."
    )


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
    except UnicodeError:
        if encoding or marked:
            raise ValueError(
                f"{name} is not valid {encoding or marked}. Give the right encoding (--encoding), "
                "or save it again as UTF-8."
            ) from None
        foreign = [text_of(word).casefold() for word in words if not text_of(word).isascii()]

        def words_found(page: str) -> int:
            sample = content[:1_000_000].decode(page, "replace").casefold()
            return sum(word in sample for word in foreign)

        page = max(_CODE_PAGES, key=words_found) if foreign else _CODE_PAGES[0]
        # Undefined bytes are kept distinct, so two different labels can never merge.
        text = content.decode(page, "backslashreplace")
        notes = (code_page_note(page),)
    if "\x00" in text[:10] or text.count("\x00") > 3 + len(text) / 1000:  # a stray one is harmless
        raise ValueError(f"{name} is not a table in a format that ordalt reads. {SAVE_AS}")
    return text, notes


def _delimited_rows(text: str, delimiter: str) -> Iterator[Row]:
    # Strict parsing catches a quote that never closes; spaces after one that does are harmless.
    after_quote = rf'"[ \xa0]+(?={re.escape(delimiter)}|\r|\n|\Z)'
    tidy = re.sub(after_quote, '"', text) if '" ' in text or '"\xa0' in text else text
    return _parsed(_lines(tidy), delimiter)


def _spaced_rows(text: str) -> Iterator[Row]:
    # R's write.table puts a backslash before a quote inside quotes.
    lines = map(str.strip, _lines(text.replace('\\"', '""').replace("\t", "  ")))
    # Where every line has the same wide gaps, a single space belongs to its cell.
    top = [line.strip() for line in text[:100_000].splitlines()[:-1] if line.strip()]
    gaps = {len(_WIDE_GAP.findall(line)) for line in top}
    if len(gaps) == 1 and gaps != {0} and len({len(line.split()) for line in top}) > 1:
        return _parsed(map(partial(_WIDE_GAP.sub, "\t"), lines), "\t")
    return _parsed(lines, " ")


def _lines(text: str) -> Iterable[str]:
    return io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")


def _parsed(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        line = reader.line_num
        try:
            for row in reader:
                line = reader.line_num
                yield row
            return
        except csv.Error:
            yield BrokenRow([line + 1])
