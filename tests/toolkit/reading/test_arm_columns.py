import pandas as pd
import pyreadstat
import pytest

import ordalt as oa

COLUMNS = {
    **dict.fromkeys(["arm", "outcome", "treated"]),
    "treated_column": "new",
    "control_column": "old",
}


@pytest.fixture
def side_by_side(patients):
    return pd.DataFrame({arm: list(rows.score) for arm, rows in patients.groupby("arm")})


@pytest.fixture
def survey(patients):
    """Each respondent was asked their own arm's question."""
    frame = patients.pivot(columns="arm", values="score").rename_axis(columns=None)
    return frame.assign(sex=list("fm") * 12, age=[20 + i**2 % 53 for i in range(24)])


@pytest.mark.parametrize(
    ("suffix", "write"),
    [
        ("csv", pd.DataFrame.to_csv),
        ("csv", lambda frame, path: frame.to_csv(path, na_rep="NA", index=False)),
        ("xlsx", pd.DataFrame.to_excel),
        ("dta", pyreadstat.write_dta),
        ("sav", pyreadstat.write_sav),
        ("xpt", pyreadstat.write_xport),
    ],
)
def test_a_blank_is_no_patient_in_any_format(load, side_by_side, survey, tmp_path, suffix, write):
    path = tmp_path / f"trial.{suffix}"
    write(survey, str(path))
    assert load(path, **COLUMNS) == oa.Trial([2, 4, 6], [6, 4, 2], labels=["1", "2", "3"])
    side_by_side.loc[9:, "new"] = None
    write(side_by_side, str(path))
    trial = load(path, **COLUMNS)
    assert trial == oa.Trial([2, 4, 3], [6, 4, 2], labels=["1", "2", "3"])
    assert (trial.reading.treated_arm, trial.reading.missing_treated) == ("new", 0)


def test_the_columns_may_have_any_names(load, side_by_side, usual):
    names = {"treated_column": "value", "control_column": "variable"}
    assert load(side_by_side.set_axis(list(names.values()), axis=1), **COLUMNS | names) == usual


def test_a_word_for_no_answer_within_a_column_is_a_missing_outcome(load):
    with pytest.warns(UserWarning, match="1 in 'new' and 0 in 'old'"):
        assert load("new,old\n1,2\nNA,1\n2,1\n2,\n", **COLUMNS).n == 6


def test_other_options_work_as_in_a_long_file(load, patients, survey):
    long = patients.assign(sex=survey.sex, age=survey.age)
    for options in ({"strata": "sex"}, {"where": {"sex": "f"}}, {"lower_is_better": True}):
        assert load(survey, **COLUMNS, **options) == load(long, **options)
    found = load(survey, **COLUMNS, covariates="age").covariates
    assert sorted(zip(found.treated, found.outcome + 1, found.values.age, strict=True)) == sorted(
        zip(long.arm == "new", long.score, long.age, strict=True)
    )


def test_full_rows_are_different_patients_unless_a_column_names_them(load, side_by_side, usual):
    assert load(side_by_side, **COLUMNS) == load(side_by_side.to_csv(), **COLUMNS) == usual
    for named in (side_by_side.assign(pair=range(12)), side_by_side.assign(id=[1, 2, 3] * 4)):
        with pytest.raises(ValueError, match=r"(?s)pairs.*--strata (pair|id).*--no-count"):
            load(named, **COLUMNS)
        with pytest.warns(UserWarning, match="as count=False"):
            assert load(named, **COLUMNS, count=False) == usual
    pairs = load(side_by_side.assign(pair=range(12)), **COLUMNS, strata="pair")
    assert [part.n for part in pairs.strata.values()] == [2] * 12


@pytest.mark.parametrize(
    "options",
    [
        {"arm": None, "outcome": None, "treated": None},
        {"arm": None, "outcome": None},
        {"arm": "new", "outcome": "old"},
        {"arm": None, "outcome": "old"},
        {},
    ],
)
def test_the_refusal_of_such_a_file_names_the_options(load, side_by_side, survey, options):
    for frame in (side_by_side, survey):
        with pytest.raises(ValueError, match="--treated-column"):
            load(frame.to_csv(index=False), **options)


def test_scores_beside_row_numbers_are_not_quietly_counts(load, side_by_side, usual, ways_on):
    numbered = side_by_side.assign(no=range(1, 13)).set_index("no").to_csv()
    counts, scores = ways_on(load, numbered, arm=None, outcome="no")[1]
    assert load(numbered, arm=None, outcome="no", **counts).n == 48
    with pytest.warns(UserWarning, match="as count=False"):
        assert load(numbered, **COLUMNS | scores) == usual


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"control_column": None}, "Give both"),
        ({"arm": "sex"}, "leave out arm"),
        ({"control_column": "new"}, "different columns"),
        ({"control_column": "odl"}, "Did you mean 'old'"),
        ({"treated_column": None, "control_column": None}, "--treated-arm"),
    ],
)
def test_options_that_do_not_fit(load, survey, options, message):
    with pytest.raises(ValueError, match=message):
        load(survey, **COLUMNS | options)


def test_a_surveys_question_texts_are_not_answers(load, survey, usual):
    header, _, rows = survey.to_csv(index=False).partition("\n")
    assert load(f"{header}\nHow was it?,How was it?,Sex,Age\n{rows}", **COLUMNS) == usual


def test_nor_is_a_first_answer_that_nobody_else_gave_a_question(load, ways_on):
    text = "new,old\n,poor\ngood,\n,fair\nfair,\n,good\ngood,\n"
    assert load(text, **COLUMNS, **ways_on(load, text, **COLUMNS)[1][0]).n == 6


def test_one_who_answered_both_questions_leaves_the_rest_unasked(load, survey):
    rows = survey[["new", "old"]].fillna(-1)
    rows.loc[0, "old"], rows.loc[1, "new"] = 2, 9
    with pytest.warns(UserWarning, match="1 in 'new' and 0 in 'old'"):
        assert load(rows, **COLUMNS, missing=[-1, 9]).n == 24


def test_a_row_of_medians_labelled_on_the_right(load):
    with pytest.raises(ValueError, match="The row 'Median'"):
        load("new,old,remark\n1,2,\n3,1,\n2,2,\n2,2,Median\n", **COLUMNS)


def test_a_row_of_sums_stands_apart(load, survey):
    with pytest.raises(ValueError, match="'28' stands apart"):
        load(survey.to_csv(index=False) + "28,,,\n", **COLUMNS)


def test_a_thin_table_of_real_counts_raises_no_warning(load):
    rows = [f"{level},{level % 4},{level % 3}\n" for level in range(1, 16)]
    assert load("score,new,old\n" + "".join(rows), arm=None).reading.warnings == ()


@pytest.mark.parametrize("cell", [None, "lost"])
def test_a_pair_with_a_blank_has_a_dropout(load, side_by_side, cell):
    rows = side_by_side.assign(pair=range(12)).astype(object)
    rows.loc[4, "old"] = cell
    with pytest.warns(UserWarning, match="0 in 'new' and 1 in 'old'|only one arm"):
        trial = load(rows, **COLUMNS, strata="pair", missing="lost")
    assert (trial.pooled.n, trial.reading.missing_control) == (23, 1)


def test_respondents_who_answer_twice(load, survey, usual, ways_on):
    waves = pd.concat([survey.assign(id=range(24), wave=wave) for wave in (1, 2)])
    assert load(waves, **COLUMNS, **ways_on(load, waves, **COLUMNS)[1][0]) == usual


@pytest.mark.parametrize("suffix", ["sav", "dta"])
def test_a_declared_code_is_a_refusal_or_the_question_not_asked(load, tmp_path, suffix):
    refused, unasked = (8, 9) if suffix == "sav" else ("a", "b")
    rows = [(1, unasked), (2, unasked), (unasked, 1), (unasked, 1), (refused, unasked)] * 2
    frame = pd.DataFrame([*rows, (unasked, refused), (unasked, unasked)], columns=["new", "old"])
    declared = dict.fromkeys(frame, (refused, unasked))
    key = "missing_ranges" if suffix == "sav" else "missing_user_values"
    path = tmp_path / f"trial.{suffix}"
    write = getattr(pyreadstat, f"write_{suffix}")
    write(frame, str(path), **{key: {name: list(codes) for name, codes in declared.items()}})
    with pytest.warns(UserWarning, match="2 in 'new' and 1 in 'old'"):
        assert load(path, **COLUMNS) == oa.Trial([2, 2], [4, 0], labels=["1", "2"])


def test_columns_that_label_their_codes_differently(load, side_by_side, tmp_path, ways_on):
    def written(new, old):
        labels = {"new": new, "old": old}
        pyreadstat.write_dta(side_by_side, str(tmp_path / "a.dta"), variable_value_labels=labels)
        return tmp_path / "a.dta"

    path = written({1: "bad", 2: "fair", 3: "good"}, {1: "good", 2: "fair", 3: "bad"})
    assert load(path, **COLUMNS, levels="bad,fair,good").control.tolist() == [2, 4, 6]
    with pytest.raises(ValueError, match="not among the levels"):
        load(path, **COLUMNS, levels=[1, 2, 3])
    with pytest.raises(ValueError, match="2 in 'new' has none"):
        load(written({1: "bad", 3: "good"}, {1: "good", 3: "bad"}), **COLUMNS)
    path = written({1: "against", 3: "for"}, {1: "opposed", 3: "for"})
    assert ways_on(load, path, **COLUMNS)[1][0] == {"levels": ["against / opposed", "2", "for"]}
    assert load(path, **COLUMNS, levels=[1, 2, 3]).control.tolist() == [6, 4, 2]
