"""Filters, identifiers, and the account of every row."""

import json
import warnings

import pandas as pd
import pyreadstat
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import ordalt as oa


def account(trial):
    reading = trial.reading
    return reading.filtered_out, reading.other_arms, reading.missing, reading.analysed


@pytest.fixture
def events(patients):
    """As REDCap exports it: the arm and the site are on the first event only."""
    enrolled = patients.assign(record=patients.index, event="enrol", site=["A", "B"] * 12)
    later = enrolled.drop(columns=["arm", "site"]).assign(event="day 90")
    return pd.concat([enrolled.drop(columns="score"), later], ignore_index=True)


def test_one_parameter_at_one_visit(load, patients, usual, tmp_path):
    rows = patients.assign(USUBJID=patients.index, PARAMCD="CGI", AVISITN=8, DTYPE="")
    weights = [rows.assign(PARAMCD="KG", score=rows.index / 9 + n, AVISITN=n) for n in range(50)]
    adam = pd.concat([*weights, rows.assign(AVISITN=0, score=1), rows.assign(DTYPE="LOCF"), rows])
    path = tmp_path / "adqs.xpt"
    pyreadstat.write_xport(adam, str(path))
    for options in ({}, {"id": "usubjid"}):
        trial = load(path, where={"paramcd": "cgi", "AVISITN": "8.0", "DTYPE": ""}, **options)
        assert (trial, account(trial)) == (usual, (52 * 24, 0, 0, 24))
    with pytest.raises(oa.TooLargeError, match="--where"):
        load(path)


def test_a_filter_takes_codes_or_labels(load, patients, tmp_path):
    path = tmp_path / "trial.sav"
    labels = {"sex": {1: "Female", 2: "Male"}}
    pyreadstat.write_sav(patients.assign(sex=[1, 2] * 12), str(path), variable_value_labels=labels)
    for value in (1, "1", "female", ["Female"]):
        assert load(path, where={"sex": value}) == load(patients[::2])
    assert load(path, where={"sex": [1, "Male"]}).n == 24


@pytest.mark.parametrize(
    ("content", "options", "rows"),
    [
        (
            "week,arm,score,n\n4,new,1,?\n8,new,1,3\n8,new,2,9\n8,new,NA,2\n8,old,1,7\n8,old,2,5\n"
            "8,x,1,4\n",
            {},
            (1, 1, 1, 4),
        ),
        (
            "week,arm,1,2,missing\n4,new,?,0,0\n8,new,3,9,2\n8,old,7,5,0\n8,x,1,1,1\n",
            {"outcome": None},
            (1, 1, 0, 2),
        ),
        (
            "score,week,new,old\n1,4,?,0\n1,8,3,7\n2,8,9,5\nNA,8,2,0\n",
            {"arm": None},
            (1, 0, 1, 2),
        ),
    ],
)
def test_counts_are_filtered_and_their_rows_accounted_for(load, content, options, rows):
    with pytest.warns(UserWarning, match="2 in 'new' and 0 in 'old'"):
        trial = load(content, where={"week": 8}, control="old", **options)
    assert (trial, account(trial)) == (oa.Trial([3, 9], [7, 5], labels=["1", "2"]), rows)
    assert trial.reading.unobserved == {"": (2, 0)}


def test_the_arm_and_the_stratum_come_from_other_rows(load, events, patients, usual):
    options = {"id": "record", "where": {"event": "day 90"}}
    assert load(events, **options) == usual
    sites = load(patients.assign(site=["A", "B"] * 12), strata="site")
    assert load(events.to_csv(na_rep="NA"), strata="site", **options) == sites
    options["where"]["arm"] = ["new", "old"]
    assert load(events, **options) == usual


def test_patients_left_with_no_row(load, events):
    events.loc[[0, 12], "site"] = "closed"
    events.loc[25, "score"] = None
    with pytest.warns(UserWarning) as caught:
        trial = load(
            events.drop([24, 36, 37]), id="record", strata="site", where={"event": "day 90"}
        )
    assert "no row after the filter: 1 in 'new' and 2 in 'old'" in str(caught[1].message)
    assert account(trial) == (24, 0, 1, 20)
    assert json.loads(json.dumps(trial.reading.to_dict()))["unobserved"] == {
        "closed": [1, 1],
        "B": [1, 1],
    }
    assert "left with no row, control" in repr(trial.reading)
    assert hash(trial.reading) == hash(trial.reading)


def test_one_period_of_a_crossover(load, patients, usual):
    first = patients.assign(who=patients.index, period=1)
    both = pd.concat([first.assign(arm=first["arm"].to_numpy()[::-1], period=2), first])
    trial = load(both, id="who", where={"period": 1})
    assert trial == usual
    assert "arm changes between rows for 24" in trial.reading.notes[-1]


@pytest.mark.parametrize("before", ["not assigned", "old"])
def test_a_dropout_is_in_the_arm_that_followed_screening(load, patients, before):
    rows = patients.assign(who=patients.index)
    visits = [rows.assign(week=0, arm=before), rows.assign(week=1), rows[2:-3].assign(week=2)]
    with pytest.warns(UserWarning, match="no row after the filter: 2 in 'new' and 3 in 'old'"):
        load(pd.concat(visits), id="who", where={"week": 2})


def test_rows_that_disagree_cannot_fill_in_an_arm(load, events):
    events.loc[48] = {"arm": "old", "record": 3, "event": "day 7"}
    with pytest.raises(ValueError, match=r"'3' in 'record' has no 'arm'.*disagree"):
        load(events, id="record", where={"event": "day 90"})


def test_notes_name_no_patient(load, patients):
    named = patients.assign(who=[f"P{number}" for number in range(24)])
    with pytest.warns(UserWarning, match="no row"):
        trial = load(named, id="who", where={"who": ["P0", "P23"]})
    assert trial.reading.notes == ("Kept the rows where 'who' is one of 2 values.",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": {"event": "day 90"}}, "no arm.*--id COL"),
        ({"id": "record"}, "'0' in 'record' has 2 rows.*--where COL=VALUE"),
        ({"id": "site", "where": {"event": "day 90"}}, "nothing in 'site'"),
        ({"id": "arm"}, "different columns"),
        ({"id": "record", "count": "site"}, "not counts"),
        ({"id": "recrod"}, "Did you mean 'record'"),
        ({"where": {"evnt": 1}}, "Did you mean 'event'"),
        ({"where": {"event": ["enrol", "day 9"]}}, "'day 9'.*holds 'enrol', 'day 90'.*--where"),
        ({"where": {"event": "day 90", "site": "A"}}, "at once"),
        ({"where": {"event": "enrol"}}, "Every outcome is missing"),
        ({"where": {"event": []}}, "a value or a list"),
        ({"where": "event=enrol"}, "a value or a list"),
    ],
)
def test_what_is_wrong_is_named(load, events, options, message):
    with pytest.raises(ValueError, match=message):
        load(events, **options)


PATIENT = st.tuples(
    st.sampled_from(["new", "old", "third"]),
    st.dictionaries(st.sampled_from([1, 2]), st.sampled_from([1, 2, None])),
)


@given(st.lists(PATIENT, min_size=8, max_size=30), st.randoms())
def test_every_row_and_patient_is_accounted_for(people, random):
    rows = [(who, arm, 0, None) for who, (arm, _) in enumerate(people)]
    rows += [(who, None, *visit) for who, (_, seen) in enumerate(people) for visit in seen.items()]
    random.shuffle(rows)
    final = {
        name: [seen.get(2, "gone") for arm, seen in people if arm == name]
        for name in ("new", "old", "third")
    }
    new, old = (
        [final[name].count(each) for each in (1, 2, None, "gone")] for name in ("new", "old")
    )
    assume(sum(new[:2]) and sum(old[:2]))
    with warnings.catch_warnings(action="ignore"):
        trial = oa.read_trial(
            pd.DataFrame(rows, columns=["who", "arm", "visit", "score"]),
            **{"arm": "arm", "outcome": "score", "treated": "new", "control": "old"},
            **{"levels": [1, 2], "id": "who", "where": {"visit": 2}},
        )
    assert trial == oa.Trial(new[:2], old[:2], labels=["1", "2"])
    assert account(trial) == (
        sum(row[2] != 2 for row in rows),
        sum(each != "gone" for each in final["third"]),
        new[2] + old[2],
        trial.n,
    )
    assert trial.reading.rows == len(rows)
    assert (trial.reading.no_row_treated, trial.reading.no_row_control) == (new[3], old[3])
    assert trial.reading.unobserved.get("", (0, 0)) == (sum(new[2:]), sum(old[2:]))
