"""Open a workbook, without letting a stray cell stop it or fill the memory."""

import io
import pickle
import re
import subprocess
import sys
import zlib
from itertools import product
from string import ascii_uppercase
from zipfile import BadZipFile, ZipFile

from ordalt.common.kinds import TooLargeError
from ordalt.files import unpacker
from ordalt.files.sheets import SAVE_AS, Row, Sheet, chosen_sheets

MAX_UNPACKED_BYTES = 500 * 10**6
WORKBOOK_STARTS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # a zip archive, and the older .xls

_COLUMN = re.compile(rb' r="([A-Z]{1,3})\d')
_ROW = re.compile(rb' r="[A-Z]*(\d+)"')
_ADDRESS = re.compile(rb' r="([A-Z]{1,3})(\d+)"')
# OpenDocument's count of a long run of empty rows.
_EMPTY_ROWS = re.compile(
    rb'rows-repeated="\d{3,}"(?=[^>]*>(\s*<table:table-cell(?![^>]*office:)[^>]*/>)*\s*</table:)'
)
# What zipfile raises, by where the damage lies.
_DAMAGE = BadZipFile, zlib.error, EOFError, OSError, RuntimeError, OverflowError, ValueError


def workbook_sheets(content: bytes, name: str, wanted: str | None) -> list[Sheet]:
    """The worksheet that is wanted, or else all of them."""
    is_zip = content.startswith(b"PK")
    book = _repacked(content, name, keep_styles=True) if is_zip else content
    titles = None if wanted is None else list(chosen_sheets(_rows(book, name, [])[0], wanted, name))
    try:
        grids, hidden = _rows(book, name, titles)
    except ValueError:
        if not is_zip:
            raise
        # The cause may be an impossible date; without their styles, dates are numbers.
        grids, hidden = _rows(_repacked(content, name, keep_styles=False), name, titles)
    chosen = chosen_sheets(grids, wanted, name)
    return [
        Sheet(grids[each].__iter__, each, chosen[each], hidden=each in hidden) for each in chosen
    ]


def _rows(
    book: bytes, name: str, titles: list[str] | None
) -> tuple[dict[str, list[Row]], list[str]]:
    command = [sys.executable, "-P", unpacker.__file__]
    run = subprocess.run(command, input=pickle.dumps((book, titles)), capture_output=True)
    if run.returncode:
        reason = re.search(r"^\S+Error: (.+)", run.stderr.decode(errors="replace"), re.MULTILINE)
        raise _cannot_open(
            name, reason[1].strip() if reason else "a cell may lie far from the rest"
        )
    return pickle.loads(run.stdout)


def _cannot_open(name: str, reason: str) -> ValueError:
    return ValueError(
        f"Cannot open {name} as a workbook ({reason}). It may be damaged or cut short. {SAVE_AS}"
    )


def _repacked(content: bytes, name: str, keep_styles: bool) -> bytes:
    """A zipped workbook with its checksums checked, which calamine omits, and its gaps closed."""
    try:
        archive = ZipFile(io.BytesIO(content))
        too_large = sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES
        parts = {} if too_large else {part: archive.read(part) for part in archive.namelist()}
    except _DAMAGE:
        raise _cannot_open(name, "its zip archive is broken") from None
    if not any(part.startswith(("xl/", "content.xml")) for part in archive.namelist()):
        raise ValueError(
            f"{name} is a zip archive, which ordalt does not read. Unpack it, and give the table "
            "inside."
        )
    if too_large:
        raise TooLargeError(
            f"{name} unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB; "
            "save the columns you need as CSV."
        )
    kept = (part for part in parts if keep_styles or not part.startswith("xl/styles."))
    closed = {part: _without_gaps(part, parts[part]) for part in kept}
    if closed == parts:
        return content
    packed = io.BytesIO()
    with ZipFile(packed, "w") as copy:
        for part, xml in closed.items():
            copy.writestr(part, xml)
    return packed.getvalue()


def _place(column: bytes) -> int:
    return sum(26**power * (letter - 64) for power, letter in enumerate(reversed(column)))


def _is_sparse(xml: bytes) -> bool:
    """Whether a worksheet spans far more cells than it holds; each would take memory."""
    last_row = _ROW.match(xml, xml.rfind(b' r="'))
    last_column = max(set(_COLUMN.findall(xml)), key=_place, default=b"A")
    return last_row is not None and _place(last_column) * int(last_row[1]) > 10**5 + len(xml) / 10


def _without_gaps(part: str, xml: bytes) -> bytes:
    """A part of a workbook, with its empty rows and columns closed up if there are many."""
    if part == "content.xml":
        return _EMPTY_ROWS.sub(b'rows-repeated="1"', xml)
    if not (part.startswith("xl/worksheets/") and part.endswith(".xml") and _is_sparse(xml)):
        return xml
    addresses = _ADDRESS.findall(xml)
    names = (
        "".join(n).encode() for size in (1, 2, 3) for n in product(ascii_uppercase, repeat=size)
    )
    columns = dict(
        zip(sorted({column for column, _ in addresses}, key=_place), names, strict=False)
    )
    rows = {row: new for new, row in enumerate(sorted({row for _, row in addresses}, key=int), 1)}
    return _ADDRESS.sub(lambda cell: b' r="%s%d"' % (columns[cell[1]], rows[cell[2]]), xml)
