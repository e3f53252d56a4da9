"""Files that are cut short, overwritten in places, or not what they seem."""

import gzip
import io
import random
import re
import warnings
import zipfile
from functools import partial
from pathlib import Path

import pyreadstat
import pytest

import ordalt as oa
from ordalt.files import datasets


def ods(frame, path, more_rows=""):
    def cell(value):
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        return f'<table:table-cell office:value-type="{kind}"><text:p>{value}</text:p></table:table-cell>'  # noqa: E501

    rows = [list(frame), *frame.to_numpy().tolist()]
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    table = f'<table:table table:name="data">{body}{more_rows}</table:table>'
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f"<office:spreadsheet>{table}</office:spreadsheet>")


def sample(frame, path):
    """The `patients`, as xlwt and ReadStat's C library wrote them; no dependency of ours can."""
    stored = Path(__file__).parent / "samples" / f"{Path(path).name}.gz"
    Path(path).write_bytes(gzip.decompress(stored.read_bytes()))


LABELS = {"score": {1: "poor", 2: "fair", 3: "good"}}
LEVELS = [1, 2, 3]
WRITERS = {
    "trial.xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "trial.ods": ods,
    "trial.xls": sample,
    "trial.sas7bdat": sample,
    "v5.xpt": partial(pyreadstat.write_xport, file_format_version=5),
    "v8.xpt": pyreadstat.write_xport,
    "trial.dta": partial(pyreadstat.write_dta, variable_value_labels=LABELS),
    "v10.dta": partial(pyreadstat.write_dta, version=10),
    "trial.sav": partial(pyreadstat.write_sav, variable_value_labels=LABELS),
    "packed.sav": partial(pyreadstat.write_sav, row_compress=True),
    "trial.zsav": partial(pyreadstat.write_sav, compress=True),
    "trial.por": pyreadstat.write_por,
}
WITH_CHECKSUMS = ["trial.xlsx", "trial.ods"]


@pytest.fixture
def written(patients, tmp_path):
    def write(name, frame=patients):
        WRITERS[name](frame, str(tmp_path / name))
        return (tmp_path / name).read_bytes()

    return write


def result(load, content, name):
    """The trial, or None if it is refused in a plain line of our own."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return load(content, name, levels=LEVELS)
    except ValueError as error:
        assert type(error) in (ValueError, oa.TooLargeError)
        assert "\n" not in str(error) or re.search(r"\n\n.*(:\n    --|--encoding)", str(error))
        return None


@pytest.fixture
def unshielded(monkeypatch):
    """Read SPSS files without the slow trial in another process, which could only refuse more."""
    monkeypatch.setattr(datasets, "_crashes_pyreadstat", lambda path: False)


@pytest.mark.usefixtures("unshielded")
@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_short_is_refused_or_right(load, written, name, capfd):
    content = written(name)
    whole, rng = load(content, name, levels=LEVELS), random.Random(name)
    assert (whole.treated.tolist(), whole.control.tolist()) == ([2, 4, 6], [6, 4, 2])
    sizes = [rng.randrange(len(content)), *(len(content) - rng.randrange(1, 400) for _ in range(4))]
    if name not in ["trial.xls", *WITH_CHECKSUMS]:  # which take longer to open
        sizes += range(len(content) - 400, len(content), 16)
    for size in sizes:
        assert result(load, content[:size], name) in (None, whole), size
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("name", WRITERS)
def test_overwritten_bytes_never_crash_and_never_pass_a_checksum(load, written, name, capfd):
    content = written(name)
    whole, rng = load(content, name, levels=LEVELS), random.Random(name)
    for place in rng.sample(range(min(len(content), 5000)), 12):
        trial = result(load, content[:place] + rng.randbytes(4) + content[place + 4 :], name)
        assert trial in (None, whole) or name not in WITH_CHECKSUMS, place
    assert capfd.readouterr().err == ""


def test_plain_text_cut_short_gives_what_remains(load, patients):
    content = patients.to_csv(index=False, lineterminator="\n")
    for size in range(len(content) - 40, len(content)):
        trial = result(load, content[:size], "trial.csv")
        whole_rows = content[: size + 1].count("\n") - 1
        assert trial is None or trial == load(patients[:whole_rows], levels=LEVELS)


def test_version_8_tells_a_cut_between_both_rows_and_records(load, written, patients):
    content = written("v8.xpt", patients.assign(remark="x" * 69))  # 80 bytes a row
    with pytest.raises(ValueError, match="cut short"):
        load(content[:-80], "v8.xpt")


def test_an_old_stata_file_that_has_lost_its_labels_says_so(load, patients, tmp_path):
    path = tmp_path / "old.dta"
    pyreadstat.write_dta(patients, str(path), version=10, variable_value_labels=LABELS)
    assert load(path, levels=LEVELS).reading.notes == ()
    assert "may be cut short" in load(path.read_bytes()[:-20], "old.dta").reading.notes[0]


def test_a_workbook_that_aborts_calamine(load, written, capfd):
    content = bytearray(written("trial.xls"))
    dimensions = content.index(b"\x00\x02\x0e\x00") + 4
    content[dimensions + 4 : dimensions + 12] = b"\xff\xff\xff\x7f\x00\x00\xff\x00"
    assert result(load, bytes(content), "trial.xls") in (None, load(written("trial.xls"), "a.xls"))
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(("place", "byte"), [(212, 0xE2), (305, 0x6A)])
def test_an_spss_dictionary_that_crashes_pyreadstat(load, written, place, byte, capfd):
    content = bytearray(written("trial.sav"))
    content[place] = byte
    with pytest.raises(ValueError, match="damaged"):
        load(bytes(content), "trial.sav")
    assert capfd.readouterr().err == ""


def test_a_checksum_that_calamine_would_pass_over(load, patients, tmp_path):
    ods(patients, tmp_path / "packed.ods")
    plain = io.BytesIO()
    with zipfile.ZipFile(tmp_path / "packed.ods") as book, zipfile.ZipFile(plain, "w") as copy:
        for part in book.namelist():
            copy.writestr(part, book.read(part))
    with pytest.raises(ValueError, match="damaged"):
        load(plain.getvalue().replace(b'value="1"', b'value="3"', 1), "trial.ods")


def test_a_far_off_cell_in_an_ods(load, patients, usual, tmp_path):
    far = (
        '<table:table-row table:number-rows-repeated="90000"><table:table-cell/></table:table-row>'
        '<table:table-row><table:table-cell table:number-columns-repeated="16000"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )
    ods(patients, tmp_path / "far.ods", far)
    assert load(tmp_path / "far.ods") == usual
    # A run of like patients is stored in the same way, and must keep its length.
    like = (
        '<table:table-row table:number-rows-repeated="200">'
        '<table:table-cell office:value-type="string" office:string-value="new"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )
    ods(patients, tmp_path / "like.ods", like)
    assert load(tmp_path / "like.ods").treated.tolist() == [202, 4, 6]


def test_excels_lock_file_is_not_taken_for_a_home_folder(load, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("~$trial.xlsx").write_bytes(b"\x06Author".ljust(165))
    with pytest.raises(ValueError, match=r"lock file; give trial\.xlsx"):
        load(Path("~$trial.xlsx"))


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_with_several_data_sets(load, patients, usual, tmp_path, version):
    def member(title, frame):
        path = tmp_path / "one.xpt"
        pyreadstat.write_xport(frame, str(path), table_name=title, file_format_version=version)
        return path.read_bytes()

    content = member("ADEFF", patients) + member("ADSL", patients[["arm"]])[240:]
    trial = load(content, "two.xpt")
    assert trial == usual
    assert trial.reading.notes == ("Read from the sheet 'ADEFF', of 'ADEFF', 'ADSL'.",)
    content += member("EARLY", patients[6:18])[240:]
    with pytest.raises(ValueError, match=r"'ADEFF', 'EARLY' all have.*--sheet"):
        load(content, "three.xpt")
    assert load(content, "three.xpt", sheet="adeff") == usual
    assert load(content, "three.xpt", sheet="EARLY") == load(patients[6:18])
    with pytest.raises(ValueError, match="it has 'ADEFF', 'ADSL', 'EARLY'"):
        load(content, "three.xpt", sheet="LATE")
