"""Lists and tables of counts that hold more than the patients, or hold them more than once."""

import pandas as pd
import pytest

import ordalt as oa

COUNTS = [3, 5, 9, 10, 6, 4]
RIGHT = oa.Trial(COUNTS[:3], COUNTS[3:], labels=["1", "2", "3"])
GROUPS = pd.DataFrame({"arm": ["new"] * 3 + ["old"] * 3, "score": [1, 2, 3] * 2})
SIZES = [17] * 3 + [20] * 3


def test_an_arms_size_is_not_the_count(load, ways_on):
    assert load(GROUPS.assign(N=SIZES, count=COUNTS)) == RIGHT
    frame = GROUPS.assign(N=SIZES, cases=COUNTS)
    assert load(frame, **ways_on(load, frame)[1][0]) == RIGHT
    assert load(GROUPS.assign(N=SIZES)).n == 111


def test_a_column_of_sizes_that_pandas_left_unnamed(load, patients, usual):
    assert load(patients.groupby(["arm", "score"]).size().reset_index(), count=0) == usual


@pytest.mark.parametrize("options", [{}, {"count": "n"}, {"covariates": "sex"}])
def test_totals_in_a_column_that_splits_the_counts(load, options):
    parts = {"f": 1, "m": 2, "Total": 3}
    frame = pd.concat(GROUPS.assign(sex=sex, n=[k * n for n in COUNTS]) for sex, k in parts.items())
    with pytest.raises(ValueError, match="'Total' looks like a totals row"):
        load(frame, **options)
    assert load(frame, where={"sex": ["f", "m"]}, **options).n == 3 * 37
    table = frame.pivot(index=["arm", "sex"], columns="score", values="n")
    with pytest.raises(ValueError, match="'Total' looks like a totals row"):
        load(table, outcome=None, covariates="sex")


def test_totals_with_no_label_are_no_missing_patients(load):
    assert load("score,new,old\n1,3,10\n2,5,6\n3,9,4\n,17,20\n", arm=None) == RIGHT
    with pytest.raises(ValueError, match="match the sum of the rest"):
        load(GROUPS.assign(n=COUNTS).to_csv(index=False) + "new,,17\nold,,20\n")


@pytest.mark.parametrize(("name", "values"), [("month", [3, 6]), ("Population", ["ITT", "PP"])])
def test_the_same_patients_counted_twice(load, ways_on, name, values):
    frame = pd.concat(GROUPS.assign(**{name: value}, n=COUNTS) for value in values)
    assert load(frame, **ways_on(load, frame)[1][0]) == RIGHT


def test_negative_levels_are_offered_in_order(load, ways_on):
    levels = [str(level) for level in range(-6, 7)]
    table = pd.DataFrame({"score": levels, "new": [1, 2] * 6 + [3], "old": [2, 1] * 6 + [1]})
    table.loc[13] = ["Total", 21, 19]
    assert ways_on(load, table, arm=None)[1][0] == {"levels": levels}


@pytest.mark.parametrize("across", [["arm", "score"], ["score", "arm"]])
@pytest.mark.parametrize("is_named", [True, False])
def test_a_crosstab_keeps_the_order_of_its_categorical(load, patients, across, is_named):
    rows = patients.astype({"score": pd.CategoricalDtype([3, 2, 1], ordered=True)})
    first = {"arm": "arm"} if across[0] == "arm" else {"outcome": "score"}
    names = {"arm": None, "outcome": None} | (first if is_named else {})
    assert load(pd.crosstab(*map(rows.get, across)), **names) == load(rows)
