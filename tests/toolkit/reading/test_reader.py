import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ordalt as oa
from ordalt.files import opening

LEVELS = ["None", "Some", "Marked"]
OPTIONS = {"arm": "arm", "outcome": "result", "levels": LEVELS, "treated": "drug"}
EXPECTED = oa.trials.ARTHRITIS
PATIENTS = pd.DataFrame(
    {"sex": sex, "arm": arm, "result": level, "score": score}
    for sex, trial in oa.trials.ARTHRITIS_BY_SEX.strata.items()
    for arm, counts in (("drug", trial.treated), ("placebo", trial.control))
    for level, score, count in zip(LEVELS, (2, 9, 10), counts, strict=True)
    for _ in range(count)
)
CSV = PATIENTS.to_csv(index=False)
TABLE = "arm,None,Some,Marked\ndrug,13,7,21\nplacebo,29,7,7\n"
LONG = PATIENTS.groupby(["arm", "result"]).size().rename("Freq").to_csv()


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        path = tmp_path / "trial.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return oa.read_trial(path, **{**OPTIONS, **options})

    return read_content


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        *(CSV.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-32")),
        f"\ufeff{CSV}".encode("utf-16-be"),
        *(CSV.replace(",", mark) for mark in (";", "\t", "|", " , ")),
        *(CSV.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n,,,\n", ",,\n")),
        "sep=;\n" + CSV.replace(",", ";"),
        '"Arthritis" trial, final data\n\n' + CSV,
        CSV.upper(),
        TABLE.replace("13", "１３").replace("drug", "ｄｒｕｇ"),
        CSV.replace("drug", "Drug\xa0", 5),
        CSV.replace("drug", ' "drug" '),
        CSV.replace("Female", "féminin").encode("cp1252"),
        LONG,
        PATIENTS.groupby(["sex", "arm", "result"]).size().rename("n").to_csv(),
        TABLE,
        "arm,N,None,Some,Marked\ndrug,41,13,7,21\nplacebo,43,29,7,7\n",
        "arm,None,Some,Marked,Remarks\ndrug,13,7,21,checked\nplacebo,29,7,7,\n",
        TABLE.replace("arm", ""),
        TABLE + "Total,42,14,28\n",
        "result,placebo,drug\nNone,29,13\nSome,7,7\nMarked,7,21\nAll,43,41\n",
        "Marked,arm,Some,None,Total\n21,drug,7,13,41\n7,placebo,7,29,43\n",
        "result,placebo,drug\nNone,29,13\nSome,7,7\nMarked,7.0,21\n",
        PATIENTS.assign(n=range(84)).to_csv(),
    ],
    ids=lambda content: ascii(content[:24]),
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, content):
    assert read(content) == EXPECTED


@pytest.mark.parametrize(
    ("page", "levels"), [("cp1251", ["нет", "есть", "много"]), ("cp1250", ["źle", "część", "dużo"])]
)
def test_another_code_page_is_read_when_named(read, page, levels):
    content = PATIENTS.replace(LEVELS, levels).to_csv().encode(page)
    assert read(content, levels=levels, encoding=page).treated.tolist() == [13, 7, 21]
    for listed in (levels, None):
        with pytest.raises(ValueError, match="--encoding"):
            read(content, levels=listed)
    with pytest.raises(ValueError, match=r"garbled.*--encoding"):
        read(CSV.replace("Female", levels[2]).encode(page), strata="sex")


@pytest.mark.parametrize("codec", ["utf-16-le", "utf-16-be"])
def test_so_is_utf16_with_no_byte_order_mark(read, codec):
    with pytest.raises(ValueError, match="--encoding"):
        read(CSV.encode(codec))
    assert read(CSV.encode(codec), encoding=codec) == EXPECTED


def test_numeric_levels_sort_as_numbers_however_they_are_written(read):
    content = CSV.replace(",", ";").replace(";2\n", ";2,0\n", 9).replace(";9\n", ";9.0\n", 3)
    trial = read(content, outcome="score", levels=None)
    assert (trial.labels, trial.treated.tolist()) == (("2", "9", "10"), [13, 7, 21])
    assert "higher is better" in trial.reading.order
    for levels in (None, [2, 9, 10], [10, 9, 2]):
        flipped = read(content, outcome="score", levels=levels, lower_is_better=True)
        assert (flipped.labels, flipped.treated.tolist()) == (("10", "9", "2"), [21, 7, 13])


def test_dataframes():
    ordered = PATIENTS.astype({"result": pd.CategoricalDtype(LEVELS, ordered=True)})
    assert oa.read_trial(ordered, **{**OPTIONS, "levels": None}) == EXPECTED
    table = pd.crosstab(PATIENTS["arm"], PATIENTS["result"])
    assert oa.read_trial(table, levels=LEVELS, treated="drug") == EXPECTED
    assert oa.read_trial(table.T, levels=LEVELS, treated="drug") == EXPECTED
    assert oa.read_trial(PATIENTS, strata="sex", **OPTIONS) == oa.trials.ARTHRITIS_BY_SEX
    with pytest.raises(ValueError, match="not guessed"):
        oa.read_trial(PATIENTS.astype({"result": "category"}), **{**OPTIONS, "levels": None})


def test_excel_finds_the_sheet_and_the_header(tmp_path):
    path = tmp_path / "trial.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Read me": ["Final data"]}).to_excel(book, sheet_name="notes")
        PATIENTS.to_excel(book, sheet_name="week 4", startrow=3, startcol=2)
    assert oa.read_trial(path, **OPTIONS) == EXPECTED
    with pd.ExcelWriter(path, mode="a") as book:
        PATIENTS[:70].to_excel(book, sheet_name="week 8")
    with pytest.raises(ValueError, match="--sheet"):
        oa.read_trial(path, **OPTIONS)
    assert oa.read_trial(path, sheet="Week 4", **OPTIONS) == EXPECTED


@pytest.mark.parametrize(
    ("suffix", "write"), [("dta", pyreadstat.write_dta), ("sav", pyreadstat.write_sav)]
)
def test_stata_and_spss_value_labels(tmp_path, suffix, write):
    path = tmp_path / f"trial.{suffix}"
    coded = pd.DataFrame(
        {"arm": (PATIENTS["arm"] == "drug").astype(int), "result": PATIENTS["score"]}
    )
    labels = {"arm": {0: "placebo", 1: "drug"}, "result": {2: "None", 9: "Some", 10: "Marked"}}
    write(coded, str(path), variable_value_labels=labels)
    for options in ({}, {"levels": [2, 9, 10], "treated": 1}):
        assert oa.read_trial(path, **{**OPTIONS, **options}) == EXPECTED
    flipped = oa.read_trial(path, lower_is_better=True, **{**OPTIONS, "levels": [2, 9, 10]})
    assert flipped.labels == ("Marked", "Some", "None")
    with pytest.raises(ValueError, match="--levels None,Some,Marked"):
        oa.read_trial(path, **{**OPTIONS, "levels": None})


def test_spss_user_missing_codes_are_missing(tmp_path):
    path = str(tmp_path / "trial.sav")
    pyreadstat.write_sav(
        pd.DataFrame({"arm": ["a", "a", "b", "b", "b"], "y": [1, 8, 1, 2, 2]}),
        path,
        variable_value_labels={"y": {1: "poor", 2: "good", 8: "refused"}},
        missing_ranges={"y": [8]},
    )
    with pytest.warns(UserWarning, match="1 in 'a' and 0 in 'b'"):
        trial = oa.read_trial(path, arm="arm", outcome="y", treated="a", levels=[1, 2])
    assert trial == oa.Trial([1, 0], [1, 2], labels=["poor", "good"])


def test_missing_outcomes_are_counted_by_arm(read):
    with pytest.warns(UserWarning, match="2 in 'drug' and 1 in 'placebo'"):
        trial = read(CSV + "Male,drug,,\nMale,drug,lost,\nMale,placebo,NA,\n", missing="lost")
    assert trial == EXPECTED
    assert (trial.reading.missing_treated, trial.reading.missing_control) == (2, 1)


def test_a_comparator_is_picked_and_the_rest_named(read):
    trial = read(TABLE + "high dose,1,2,3\nTotal,50,16,31\n", control="placebo")
    assert trial == EXPECTED
    assert "6 under 'high dose'" in repr(trial.reading)
    assert "97 under 'Total'" in repr(trial.reading)


def test_repeated_identifiers_are_pointed_out():
    visits = PATIENTS.assign(patient_id=PATIENTS.index // 2)
    with pytest.raises(ValueError, match="'patient_id' repeats"):
        oa.read_trial(visits, **OPTIONS)
    with pytest.warns(UserWarning, match="'patient_id' repeats.*as count=False"):
        assert "repeats" in repr(oa.read_trial(visits, count=False, **OPTIONS).reading)


def test_strata_are_listed_in_natural_order():
    sites = PATIENTS.replace({"Female": "site 10", "Male": "site 2"})
    assert list(oa.read_trial(sites, strata="sex", **OPTIONS).strata) == ["site 2", "site 10"]


def test_counts_can_be_named_or_ruled_out(read):
    assert read(LONG.replace("Freq", "people"), count="people") == EXPECTED
    assert read(LONG, count=False).n == 6


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CSV, {"levels": None}, "not guessed"),
        (CSV, {"outcome": "reslt"}, "Did you mean 'result'"),
        (CSV, {"arm": "group"}, "no column 'group'"),
        (CSV, {"outcome": None}, "--outcome"),
        (CSV, {"treated": "durg"}, "Did you mean 'drug'"),
        (CSV, {"control": "drug"}, "differs"),
        (CSV, {"lower_is_better": True}, "not numbers in order"),
        (CSV, {"levels": [*LEVELS, "some"]}, "read the same"),
        (CSV, {"sheet": "a"}, "not an Excel"),
        (CSV, {"encoding": "klingon"}, "Unknown encoding"),
        (CSV + "Male,drug,Markd,\n", {}, "'Markd'.*Did you mean 'Marked'"),
        (CSV + "Male,surgery,Some,\n", {}, "'surgery'.*--control-arm"),
        (CSV + "Male,,Some,\n", {}, "no arm"),
        (CSV + ",drug,Some,\n", {"strata": "sex"}, "no stratum"),
        (CSV + "Male,drug,Some,99\n", {"outcome": "score", "levels": None}, "code for no answer"),
        *(
            (
                f"arm,result\ndrug,0\ndrug,1\nx,2\nx,3\nx,3\nx,{code}\n",
                {"levels": None},
                "no answer",
            )
            for code in (9, 88, -1, -9)
        ),
        ("n,arm,result\n1,drug,None\n2,drug,Some\n3,x,None\n4,x,Some\n", {}, "just number them"),
        (CSV + "Male,drug,Some,2,5\n", {}, "Row 86 has more cells"),
        (CSV.replace("Male", '"Male', 1), {}, "Row 61 has a quotation mark"),
        (CSV.replace("sex", "Arm"), {}, "2 columns are named"),
        (TABLE + "Total,42,14,29\n", {}, "'Total' looks like a totals row"),
        (LONG + "drug,Total,41\n", {}, "'Total' looks like a totals row"),
        (LONG + ",Total,84\n", {}, "totals row"),
        (LONG.replace("Freq", "people"), {}, "--count"),
        (LONG + "drug,Some,3\n", {}, "'Freq' may hold counts"),
        (TABLE.replace("13", "1.300"), {}, "ambiguous"),
        (TABLE.replace("13", "13.5"), {}, "whole number"),
        (TABLE.replace("13", ""), {}, "blank"),
        (LONG + f"drug,Some,{2**63 - 1}\n" * 2, {"count": "Freq"}, "at most 100,000,000"),
        ("arm,None,Some,Marked,Total\ndrug,1,1,1,4\n", {}, "sum to 3"),
        (TABLE, {"levels": None, "outcome": None}, "not guessed"),
        ("arm,result\n" + "".join(f"drug,{i}\n" for i in range(300)), {}, "distinct values"),
        ("", {}, "empty"),
        ("\ufeff\n", {}, "empty"),
        (CSV.encode("utf-8-sig") + b"\xe9", {}, "--encoding"),
        (CSV.encode("utf-16")[:-1], {}, "--encoding"),
        (CSV.encode() + b"\xe9", {"encoding": "utf-8"}, "not valid utf-8"),
        ("arm,result\n", {}, "no rows"),
        (bytes(range(256)), {}, "--encoding"),
        (b"\x89PNG" + bytes(range(256)), {}, "not a table"),
        (b"PK\x03\x04 cut short", {}, "Cannot open"),
        (b"$FL2 cut short", {}, "Cannot open"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) and "\n" not in value else "",
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as file:
        file.truncate(opening.MAX_FILE_BYTES + 1)
    with pytest.raises(oa.TooLargeError, match="200 MB"):
        oa.read_trial(path, **OPTIONS)
    with pytest.raises(ValueError, match="no file"):
        oa.read_trial(tmp_path / "absent.csv", **OPTIONS)


@given(st.permutations(["<b>", "$5", "a|b", "{{x}}", "=1+1", 'say "a,b"']), st.sampled_from(",;\t"))
def test_awkward_labels_survive(tmp_path_factory, labels, mark):
    path = tmp_path_factory.mktemp("labels") / "trial.csv"
    PATIENTS.replace(LEVELS, labels[:3]).to_csv(path, sep=mark)
    trial = oa.read_trial(path, **{**OPTIONS, "levels": labels[:3]})
    assert trial == oa.Trial(EXPECTED.treated, EXPECTED.control, labels=labels[:3])
