import numpy as np
import pandas as pd
import pyreadstat
import pytest

import ordalt as oa
from ordalt.toolkit.reading import covariates


@pytest.fixture
def people(patients):
    rng = np.random.default_rng(1)
    return patients.assign(
        age=rng.integers(30, 80, 24), sex=rng.choice(["f", "m"], 24), site=list("ab") * 12
    )


def listing(trial):
    found = trial.covariates
    rows = zip(found.treated, found.outcome, found.stratum, *found.values.T.to_numpy(), strict=True)
    return sorted(rows)


def expected(frame, covariates, stratum=None):
    rows = [
        (row.arm == "new", row.score - 1, row.get(stratum, ""), *row[covariates])
        for _, row in frame.iterrows()
    ]
    return sorted(rows)


@pytest.mark.parametrize("strata", [None, "site"])
@pytest.mark.parametrize("write", [lambda frame: frame, pd.DataFrame.to_csv])
def test_each_patient_keeps_their_own_values(load, people, strata, write):
    trial = load(write(people), covariates=["age", "sex"], strata=strata)
    assert listing(trial) == expected(people, ["age", "sex"], strata)
    assert trial.covariates.values.dtypes.to_dict() == {"age": float, "sex": object}
    assert load(people).covariates is None


def test_outcomes_are_places_on_the_scale_as_turned(load, people):
    trial = load(people, covariates="age", lower_is_better=True)
    assert listing(trial) == expected(people.assign(score=4 - people.score), ["age"])


def test_a_gap_drops_nobody(load, people, usual):
    people = people.astype(object)
    people.loc[[0, 1, 2], "age"], people.loc[3, "sex"] = ["", "NA", "unknown"], ""
    text = people.to_csv(index=False) + "old,,50,f,a\n"
    with pytest.warns(UserWarning, match="missing outcome"):
        trial = load(text, covariates=["age", "sex"], missing="unknown")
    assert trial == usual
    assert trial.covariates.values.isna().sum().tolist() == [3, 1]
    assert np.bincount(trial.covariates.outcome + 1).tolist() == [1, 8, 8, 8]


def test_counted_rows_and_tables_give_a_line_for_each_patient(load, people):
    counts = people.groupby(["sex", "arm", "score"]).size().rename("count")
    assert listing(load(counts.to_csv(), covariates="sex")) == expected(people, ["sex"])
    table = counts.unstack(fill_value=0).to_csv()
    assert listing(load(table, outcome=None, covariates="sex")) == expected(people, ["sex"])


@pytest.mark.parametrize("gap", [None, "unknown"])
def test_with_id_a_baseline_is_taken_from_another_row(load, people, gap):
    people["id"] = range(24)
    events = pd.concat([people.assign(visit=0, score=None), people.assign(visit=1, age=gap)])
    trial = load(events, id="id", where={"visit": 1}, covariates="age", missing="unknown")
    assert listing(trial) == expected(people, ["age"])


@pytest.mark.filterwarnings("ignore:Left out for")
def test_a_dropouts_earlier_score_is_not_their_outcome(load, people):
    first = people.assign(id=range(24), visit=0, score=people.score[::-1].to_numpy())
    last = people.assign(id=range(24), visit=1)
    gone = last.index.isin([0, 5, 13])
    trial = load(pd.concat([first, last[~gone]]), id="id", where={"visit": 1}, covariates="age")
    assert listing(trial) == expected(people.assign(score=people.score * ~gone), ["age"])
    blank = load(people.assign(score=people.score.mask(gone)), covariates="age")
    assert oa.analyze(trial).adjusted.effect == pytest.approx(oa.analyze(blank).adjusted.effect)


def test_labelled_codes_are_categories(load, people, tmp_path):
    path = tmp_path / "trial.sav"
    coded = people.assign(sex=people.sex.map({"f": 1, "m": 2}))
    pyreadstat.write_sav(coded, str(path), variable_value_labels={"sex": {1: "f", 2: "m"}})
    assert listing(load(path, covariates="sex")) == expected(people, ["sex"])


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("score", "is the outcome"),
        ("arm", "is the arm"),
        ("dose", "a copy of the arm"),
        ("result", "a copy of the outcome"),
        ("number", "an identifier"),
        ("name", "an identifier"),
        ("weight", "holds numbers, but also 'heavy'"),
        ("aeg", "Did you mean 'age'"),
    ],
)
def test_what_cannot_be_a_covariate_is_refused_without_its_values(load, people, column, message):
    people = people.assign(
        dose=people.arm.map({"new": 9050, "old": 0}),
        result=people.score + 9000,
        number=range(9001, 9025),
        name=[f"p90{i}" for i in range(24)],
        weight=["heavy", *range(9010, 9240, 10)],
    )
    with pytest.raises(ValueError, match=message) as error:
        load(people, covariates=column)
    assert "90" not in str(error.value)


def test_the_count_is_no_covariate(load):
    with pytest.raises(ValueError, match="is the count"):
        load("arm,score,n\nnew,1,5\nnew,2,3\nold,1,4\nold,2,4\n", covariates="n")


def test_more_patients_than_can_be_listed_are_refused(load):
    text = f"arm,score,sex,n\nnew,1,f,{covariates.MAX_WITH_COVARIATES}\nold,2,m,1\n"
    with pytest.raises(oa.TooLargeError, match="1,000,000 patients"):
        load(text, covariates="sex", count="n")


def test_a_code_for_no_answer_is_not_an_age(load, people, ways_on):
    people.loc[0, "age"] = 999
    (way,) = ways_on(load, people, covariates="age")[1]
    ages = load(people, covariates="age", **way).covariates.values.age
    assert (ages.isna().sum(), ages.max()) == (1, people.age[1:].max())


def test_a_listed_code_is_a_gap_even_if_it_has_a_label(load, people, tmp_path):
    people["children"] = [99, *[0, 1, 2, 3] * 5, 4, 4, 99]
    labels = {"children": {99: "Not stated"}}
    pyreadstat.write_dta(people, str(tmp_path / "a.dta"), variable_value_labels=labels)
    found = load(tmp_path / "a.dta", covariates="children", missing=[99]).covariates.values.children
    assert (found.isna().sum(), found.max()) == (2, 4)


def test_an_age_may_be_the_same_number_as_a_code(load, people):
    people.loc[0, "age"] = 77
    trial = load(people, covariates="age", missing=[77])
    assert trial.covariates.values.age.notna().all()
    assert "as numbers" in trial.reading.notes[0]


@pytest.mark.parametrize("role", ["covariates", "strata"])
def test_a_stray_full_stop_makes_no_category(load, people, role):
    people["sex"] = ["female.", *["male", "female"] * 11, "male"]
    with pytest.raises(ValueError, match=r"'sex' holds both .*'female\.'"):
        load(people, **{role: "sex"})


def test_nor_does_it_quietly_fail_a_filter(load, people, ways_on):
    people["sex"] = ["female.", *["male", "female"] * 11, "male"]
    ways = ways_on(load, people, where={"sex": "female"})[1]
    assert [load(people, **way).n for way in ways] == [12, 11]
