"""Class lists, whose names must never change, since they decide students' numbers."""

import codecs

import openpyxl
import pytest

from ordalt.reporting.tables import read_table

TEXT = "name;mark\r\nZoë Œuvray;1\r\nFrançois Åberg;2\r\n"
NAMES = ["Zoë Œuvray", "François Åberg"]


def read(path, **options):
    return read_table(path, ["name"], [].append, **options)


@pytest.mark.parametrize(
    ("content", "names"),
    [
        *((TEXT.encode(codec), NAMES) for codec in ("utf-8", "utf-8-sig", "cp1252")),
        *((TEXT.encode(codec), NAMES) for codec in ("utf-16", "utf-16-le", "utf-16-be")),
        (codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"), NAMES),
        (TEXT.encode("mac_roman"), ["Zo‘ Îuvray", r"Fran\x8dois \x81berg"]),  # as ever
    ],
    ids=range(8),
)
def test_names_and_the_encoding_that_gives_the_file_back(tmp_path, content, names):
    (tmp_path / "class.csv").write_bytes(content)
    table = read(tmp_path / "class.csv")
    assert [row["name"] for row in table.rows.values()] == names
    codec = table.sheet.encoding
    assert content.decode(codec, "surrogateescape").encode(codec, "surrogateescape") == content


def test_two_sheets_that_fit_are_refused_until_one_is_hidden(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "class.xlsx"
    for title in ("autumn", "spring"):
        sheet = book.create_sheet(title)
        sheet.append(["name"])
        sheet.append([f"Student of {title}"])
    book.save(path)
    with pytest.raises(ValueError, match=r"'autumn', 'spring'.*Hide or delete"):
        read(path)
    assert read(path, strict=False).sheet.name == "autumn"
    book["autumn"].sheet_state = "hidden"
    book.save(path)
    assert read(path).sheet.name == "spring"
