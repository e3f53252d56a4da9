"""Open a workbook, without letting a stray cell stop it or fill the memory."""

import io
import re
from itertools import product
from string import ascii_uppercase
from zipfile import BadZipFile, ZipFile

from ordalt.outcomes.kinds import TooLargeError
from ordalt.reading.cells import key_of, quoted
from ordalt.reading.sheets import SAVE_AS, Sheet

MAX_UNPACKED_BYTES = 500 * 10**6

_COLUMN = re.compile(rb' r="([A-Z]{1,3})\d')
_ROW = re.compile(rb' r="[A-Z]*(\d+)"')
_ADDRESS = re.compile(rb' r="([A-Z]{1,3})(\d+)"')


def workbook_sheets(content: bytes, name: str, wanted: str | None) -> list[Sheet]:
    """The worksheet that is wanted, or else all of them."""
    from python_calamine import CalamineError

    try:
        if not content.startswith(b"PK"):
            return _sheets(content, name, wanted)
        archive = _archive(content, name)
        sparse = [part for part in archive.namelist() if _is_sparse(archive, part)]
        try:
            return _sheets(_repacked(archive, sparse) if sparse else content, name, wanted)
        except OverflowError:  # an impossible date; without their styles, dates are numbers
            return _sheets(_repacked(archive, sparse, without="xl/styles."), name, wanted)
    except (CalamineError, BadZipFile, OverflowError) as error:
        raise ValueError(f"Cannot open {name} as a workbook ({error}). {SAVE_AS}") from None


def _sheets(content: bytes, name: str, wanted: str | None) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    titles = [t for t in book.sheet_names if wanted is None or key_of(t) == key_of(wanted)]
    if not titles:
        raise ValueError(
            f"{name} has no sheet (--sheet) {wanted!r}; it has {quoted(book.sheet_names)}."
        )
    try:
        grids = [book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in titles]
    except BaseException as error:
        # Some impossible dates make the Rust library panic, with a class that cannot be imported.
        if type(error).__name__ == "PanicException":
            raise OverflowError(error) from None
        raise
    return [
        Sheet(grid.__iter__, title, (f"Read from the sheet {title!r}.",) * (len(titles) > 1))
        for title, grid in zip(titles, grids, strict=True)
    ]


def _archive(content: bytes, name: str) -> ZipFile:
    archive = ZipFile(io.BytesIO(content))
    if not any(part.startswith(("xl/", "content.xml")) for part in archive.namelist()):
        raise ValueError(
            f"{name} is a zip archive, which ordalt does not read. Unpack it, and give the table "
            "inside."
        )
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise TooLargeError(
            f"{name} unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB; "
            "save the columns you need as CSV."
        )
    return archive


def _place(column: bytes) -> int:
    return sum(26**power * (letter - 64) for power, letter in enumerate(reversed(column)))


def _is_sparse(archive: ZipFile, part: str) -> bool:
    """Whether a worksheet spans far more cells than it holds; each would take memory."""
    xml = archive.read(part) if part.startswith("xl/worksheets/") and part.endswith(".xml") else b""
    last_row = _ROW.match(xml, xml.rfind(b' r="'))
    last_column = max(set(_COLUMN.findall(xml)), key=_place, default=b"A")
    return last_row is not None and _place(last_column) * int(last_row[1]) > 10**5 + len(xml) / 10


def _repacked(archive: ZipFile, sparse: list[str], without: str | tuple[()] = ()) -> bytes:
    packed = io.BytesIO()
    with ZipFile(packed, "w") as copy:
        for part in archive.namelist():
            if not part.startswith(without):
                xml = archive.read(part)
                copy.writestr(part, _without_gaps(xml) if part in sparse else xml)
    return packed.getvalue()


def _without_gaps(xml: bytes) -> bytes:
    """A worksheet with its empty rows and columns closed up."""
    addresses = _ADDRESS.findall(xml)
    names = (
        "".join(n).encode() for size in (1, 2, 3) for n in product(ascii_uppercase, repeat=size)
    )
    columns = dict(
        zip(sorted({column for column, _ in addresses}, key=_place), names, strict=False)
    )
    rows = {row: new for new, row in enumerate(sorted({row for _, row in addresses}, key=int), 1)}
    return _ADDRESS.sub(lambda cell: b' r="%s%d"' % (columns[cell[1]], rows[cell[2]]), xml)
