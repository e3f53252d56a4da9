"""Class lists, whose names must never change, since they decide students' numbers."""

import codecs

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ordalt.reporting.tables import read_table

TEXT = "name;mark\r\nZoë Œuvray;1\r\nFrançois Åberg;2\r\n"
LAYOUT = b'\0\r\n\t,;|"'
NAMES = ["Zoë Œuvray", "François Åberg"]


def read(path, **options):
    return read_table(path, ["name"], [].append, **options)


@pytest.mark.parametrize(
    ("content", "names"),
    [
        *((TEXT.encode(codec), NAMES) for codec in ("utf-8", "utf-8-sig", "cp1252", "utf-16")),
        (codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"), NAMES),
        (TEXT.encode("mac_roman"), ["Zo‘ Îuvray", r"Fran\x8dois \x81berg"]),  # as ever
    ],
    ids=range(6),
)
def test_names_and_the_encoding_that_gives_the_file_back(tmp_path, content, names):
    (tmp_path / "class.csv").write_bytes(content)
    table = read(tmp_path / "class.csv")
    assert [row["name"] for row in table.rows.values()] == names
    codec = table.sheet.encoding
    assert content.decode(codec, "surrogateescape").encode(codec, "surrogateescape") == content


@given(st.binary(min_size=1, max_size=12).map(lambda name: name.translate(None, LAYOUT)))
def test_a_name_that_is_not_utf8_is_windows_1252_whatever_it_resembles(tmp_path_factory, name):
    path, content = tmp_path_factory.mktemp("lists") / "class.csv", b"A%b\xe9 z" % name
    path.write_bytes(b"name\n" + content)
    assert read(path).rows[1]["name"] == content.decode("cp1252", "backslashreplace")


@pytest.mark.parametrize("codec", ["utf-16-le", "utf-16-be"])
def test_utf16_with_no_mark_is_refused_unless_it_was_kept(tmp_path, codec):
    (tmp_path / "class.csv").write_bytes(TEXT.encode(codec))
    with pytest.raises(ValueError, match="Save it again"):
        read(tmp_path / "class.csv")
    table = read(tmp_path / "class.csv", is_kept=True)
    assert ([row["name"] for row in table.rows.values()], table.sheet.encoding) == (NAMES, codec)


def test_two_sheets_that_fit_are_refused_until_one_is_hidden(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "class.xlsx"
    for title in ("autumn", "spring"):
        sheet = book.create_sheet(title)
        sheet.append(["name"])
        sheet.append([f"Student of {title}"])
    book.save(path)
    with pytest.raises(ValueError, match=r"'autumn', 'spring'.*Hide or delete"):
        read(path)
    assert read(path, is_kept=True).sheet.name == "autumn"
    book["autumn"].sheet_state = "hidden"
    book.save(path)
    assert read(path).sheet.name == "spring"
