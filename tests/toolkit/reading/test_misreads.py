"""Files that could mean something else: what is said aloud, stopped, or kept apart."""

import io
import itertools

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import ordalt as oa
from tests.benchmarks.stops import FRESH, stops


def test_a_categoricals_scale_is_said_aloud_with_its_ends_in_full(load, patients):
    last = "None of these answers, or something else altogether, which I would rather not say"
    names = ["poor", "good", last]
    frame = patients.assign(
        score=pd.Categorical.from_codes(patients.score - 1, names, ordered=True)
    )
    reading = load(frame).reading
    assert reading.aloud == (
        "Read 12 patients in 'new' and 12 in 'old' (one row per patient). "
        f"Worst to best: 'poor', 'good', {last!r}."
    )
    assert "categories" in reading.scale_source
    listed = load(frame, levels=names).reading
    assert (listed.aloud, listed.scale_source) == ("", "")


def test_counts_are_said_aloud_and_plain_numbers_are_not(load, patients):
    assert load(patients).reading.aloud == ""
    assert "numbers" in load(patients).reading.scale_source
    aloud = load("arm,1,2\nnew,3,9\nold,7,6\n", outcome=None, levels=[2, 1]).reading.aloud
    assert "12 patients in 'new' and 13 in 'old' (a table of counts" in aloud
    assert aloud.endswith("'2', '1'.")


@pytest.mark.parametrize("factors", [[2], [3], [2, 4]])
@pytest.mark.parametrize("form", ["whole", "shuffled", "no zeros", "numbered", "with shares"])
def test_counts_under_any_name_are_noticed(load, factors, form):
    rng = np.random.default_rng(0)
    cells = itertools.product(*map(range, factors), ["new", "old"], range(1, 5))
    frame = pd.DataFrame(cells, columns=[*["sex", "site"][: len(factors)], "arm", "score"])
    frame["Fälle"] = rng.poisson(rng.gamma(2, 2, len(frame)))
    frame = {
        "whole": frame,
        "shuffled": frame.sample(frac=1, random_state=0),
        "no zeros": frame[frame["Fälle"] > 0],
        "numbered": frame.assign(row=range(len(frame))),
        "with shares": frame.assign(share=frame["Fälle"] / 7),
    }[form]
    with pytest.raises(ValueError, match=r"(?s)'Fälle' may hold counts.*--count.*--no-count"):
        load(frame)
    assert load(frame, count="Fälle").n == frame["Fälle"].sum()
    assert load(frame, count=False).n == len(frame)


def test_ordinary_trials_are_seldom_stopped():
    assert sum(stops(design, 25, seed=2).total() for design in FRESH) <= 1


def test_strata_that_are_equal_only_as_numbers_stay_apart(load, patients):
    for names in (["1.1", "1.10"], ["1", "01"], ["1", "1,000"]):
        trial = load(patients.assign(site=names * 12).to_csv(), strata="site")
        assert trial.strata[names[0]] == load(patients[::2])
        assert trial.strata[names[1]] == load(patients[1::2])
        assert "kept apart" in trial.reading.notes[0]
    trial = load(patients.assign(site=["2", "2.0", "3,0", "3"] * 6).to_csv(), strata="site")
    assert (len(trial.strata), trial.reading.notes) == (2, ())


def test_so_do_arms_filters_patients_and_codes(load, patients, usual, tmp_path):
    doses = patients.replace({"new": "1.10", "old": "1.1"}).to_csv()
    assert load(doses, treated="1.10") == usual
    sites = patients.assign(site=["1.1", "1.10"] * 12)
    with pytest.raises(ValueError, match=r"holds '1\.1'"):
        load(sites.to_csv(), where={"site": "1.10"})
    assert load(sites.to_csv(), where={"site": "label:1.10"}) == load(patients[1::2])
    assert load(patients.assign(who=[f"1.{i}" for i in range(24)]).to_csv(), id="who") == usual
    labels = {"site": {"1.1": "North", "1.10": "South"}}
    pyreadstat.write_sav(sites, str(tmp_path / "a.sav"), variable_value_labels=labels)
    assert list(load(tmp_path / "a.sav", strata="site").strata) == ["North", "South"]


def test_one_spelling_of_a_number_matches_another_where_nothing_clashes(load, patients, usual):
    text = patients.replace({"new": "0.50", "old": "00"}).assign(week="08").to_csv()
    trial = load(text, treated=0.5, control=0, where={"week": 8})
    assert (trial, trial.reading.warnings) == (usual, ())


def test_a_patient_written_as_2_and_as_2_point_0_is_one(load):
    with pytest.raises(ValueError, match="has 2 rows"):
        load("who,arm,score\n1,new,1\n2,old,2\n2.0,old,1\n", id="who")


@pytest.mark.parametrize(
    "remarks",
    [['"too long'], ['"Good" on the whole'], ['"', '"'], ['"opens here', "fine", 'grew 2"']],
)
def test_lone_quotation_marks_between_tabs(load, patients, usual, remarks):
    cells = ["fine", *remarks, *["fine"] * (23 - len(remarks))]
    rows = [f"{a}\t{s}\t{r}\n" for (a, s), r in zip(patients.to_numpy(), cells, strict=True)]
    assert load("A title\narm\tscore\tremark\n" + "".join(rows)) == usual


def test_a_quoted_cell_between_tabs_may_still_hold_lines_and_tabs(load, patients, usual):
    remarks = ["two\nlines", "a\ttab", '"said"', *["fine"] * 21]
    assert load(patients.assign(remark=remarks).to_csv(sep="\t", index=False)) == usual


@pytest.mark.parametrize(
    "ends",
    [
        {1: "1 (Strongly disagree)", 3: "3 (Strongly agree)"},
        {1: "Not at all 1", 3: "Very much 3"},
        {1: "Poor (1)", 3: "3 - Good"},
        {3: "3 Excellent"},
    ],
)
def test_words_on_only_the_ends_of_a_scale(load, patients, ends):
    trial = load(patients.replace({"score": ends}).to_csv(), levels=[1, 2, 3])
    assert trial == oa.Trial([2, 4, 6], [6, 4, 2], labels=[ends.get(i, str(i)) for i in (1, 2, 3)])


@pytest.mark.parametrize("end", ["3 weeks", "Don't know (3)", "Great", "Room 12"])
def test_other_words_beside_numbers_are_not_ranked(load, patients, end):
    with pytest.raises(ValueError, match="--levels"):
        load(patients.replace({"score": {3: end}}).to_csv())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
def test_a_byte_order_mark_with_the_encoding_named(load, patients, usual, encoding):
    text = "\ufeff" + patients.to_csv(index=False, quoting=1)
    assert load(text.encode(encoding), encoding=encoding) == usual


def test_long_headers_are_told_apart_and_the_one_meant_is_given_in_full(load, patients):
    stem = "Thinking of the leaflet that you have just read, how far do you agree with this?"
    frame = patients.rename(columns={"score": f"{stem} [It was clear]"})
    with pytest.raises(ValueError) as error:
        load(frame.assign(**{f"{stem} [It was short]": 1}), outcome="It was clear")
    listing, offer = str(error.value).split("Did you mean")
    assert "was clear]" in listing and "was short]" in listing
    assert offer == f" '{stem} [It was clear]'?"


def test_a_patient_with_two_rows_is_told_which_column_differs(load, patients, usual):
    flagged = patients.assign(id=range(24), sex="f", ANL01FL="Y")
    frame = pd.concat([flagged, flagged[3:5].assign(ANL01FL="", score=1)])
    with pytest.raises(ValueError, match="They differ in 'ANL01FL';"):
        load(frame, id="id")
    assert load(frame, id="id", where={"ANL01FL": "Y"}) == usual
    with pytest.raises(ValueError, match="No other column tells them apart"):
        load(flagged.iloc[[*range(24), 3]], id="id")


def test_counts_that_have_lost_their_heading_are_refused_but_row_numbers_are_not(load):
    with pytest.raises(ValueError, match="Column 3 has numbers but no name"):
        load("arm,1,,3\nnew,3,4,9\nold,7,4,6\n", outcome=None)
    assert load(",arm,1,3\n0,new,3,9\n1,old,7,6\n", outcome=None).n == 25


def test_a_row_of_counts_is_not_taken_for_a_header_of_levels(load):
    trial = load("score,new,old\n1,1,2\n2,9,5\n", arm=None, levels=[1, 2])
    assert trial == oa.Trial([1, 9], [2, 5], labels=["1", "2"])


def test_a_level_none_that_pandas_has_made_blank(load, patients, ways_on):
    levels = ["None", "Some", "Marked"]
    text = patients.replace({"score": dict(enumerate(levels, 1))}).to_csv(index=False)
    message, (way,) = ways_on(load, pd.read_csv(io.StringIO(text)), levels=levels)
    assert "keep_default_na=False" in message
    assert load(pd.read_csv(io.StringIO(text), keep_default_na=False), levels=levels).n == 24
    with pytest.warns(UserWarning, match="2 in 'new' and 6 in 'old'"):
        assert load(text.replace("None", ""), levels=levels, **way).n == 16


def test_patients_with_no_arm_in_a_table_are_not_quietly_left_out(load):
    text = "score,new,old,NA\n1,3,7,{}\n2,9,5,0\n"
    assert load(text.format(0), arm=None).n == 24
    with pytest.raises(ValueError, match="an outcome but no arm"):
        load(text.format(4), arm=None)


def test_a_wrong_column_is_refused_before_the_rest_is_read(load):
    rows = "".join(f"new,{number}\n" for number in range(6000))
    with pytest.raises(oa.TooLargeError, match="'score' has more than 101"):
        load(f'arm,score\n{rows}old,"a quotation mark that never closes')
