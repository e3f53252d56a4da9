import numpy as np
import pandas as pd
import pytest


def ordinary(n, seed=0):
    """A row for each patient, with the kinds of column that repeat for innocent reasons."""
    rng = np.random.default_rng(seed)
    treated = np.concatenate([rng.permutation([0, 0, 1, 1]) for _ in range(n // 4)])
    frame = pd.DataFrame(
        {
            "who": rng.permutation(n) + 1000,
            "arm": np.where(treated, "new", "old"),
            "score": rng.integers(1, 6, n),
            "age": rng.integers(20, 80, n),
            "site": rng.integers(0, n // 10, n),
            "block": np.arange(n) // 4,
            "enrolled": np.sort(rng.integers(0, n, n)),
            "dose": treated * rng.integers(40, 90, n),
            "pressure": rng.integers(110, 140, n) - 30 * treated,
            "sex": rng.integers(0, 2, n),
        }
    )
    return frame.assign(subject=frame.groupby("site").cumcount())


def visits(n, times):
    people = ordinary(n).drop(columns="subject")
    return pd.concat([people.assign(week=week) for week in range(times)], ignore_index=True)


@pytest.mark.parametrize("n", [40, 100, 400, 12_000])
@pytest.mark.parametrize("order", [[], ["arm", "site"], ["age"]])
def test_a_row_for_each_patient_stays_quiet(load, n, order):
    for seed in range(1 + 2000 // n):
        assert load(ordinary(n, seed).sort_values(order)).reading.warnings == ()


@pytest.mark.parametrize(
    "frame",
    [
        visits(12, 2),
        visits(12_000, 2),
        visits(4000, 3).sort_values(["arm", "who"]),
        visits(60, 4).sample(frac=0.6, random_state=0),
        visits(100, 2)[:130],
        visits(60, 3).sample(frac=1, random_state=0).drop(columns="week"),
        visits(60, 5).sample(frac=0.6, random_state=0).sort_values("who").drop(columns="week"),
        visits(60, 3).assign(id=range(180)),
    ],
    ids=["tiny", "stacked", "by arm", "gaps", "few return", "no week", "uneven", "row numbers"],
)
def test_visits_are_noticed_whatever_the_identifier_is_called(load, frame):
    with pytest.raises(ValueError, match=r"(?s)'who' repeats.*--where.*--id.*--no-count"):
        load(frame)


def test_the_last_visit_is_offered_and_so_is_going_on(load, ways_on):
    last, everyone = ways_on(load, visits(40, 3))[1]
    assert last == {"where": {"week": ["2"]}, "id": "who"}
    assert load(visits(40, 3), **last) == load(ordinary(40))
    with pytest.warns(UserWarning, match="'who' repeats.*as count=False"):
        assert load(visits(40, 3), **everyone).n == 120


def test_visits_are_named_before_a_column_that_may_be_counts(load):
    with pytest.raises(ValueError, match="'who' repeats"):
        load(visits(40, 3).rename(columns={"age": "frequency"}))


@pytest.mark.parametrize("counted", [False, True])
def test_visits_with_no_column_for_the_patient(load, ways_on, counted):
    frame = visits(40, 3)[["arm", "week", "score"]]
    frame = frame.value_counts().reset_index() if counted else frame
    message, (last, everyone) = ways_on(load, frame)
    assert message.startswith("The column 'week' holds '0', '1', '2'")
    assert (load(frame, **last), load(frame, **everyone).n) == (load(ordinary(40)), 120)


def test_the_week_in_which_each_patient_came_is_no_visit(load):
    assert load(ordinary(40).assign(id=range(40), week=[1, 2, 3, 4] * 10)).n == 40


@pytest.mark.parametrize("n", [40, 20_000])
def test_one_patient_entered_twice(load, n):
    frame = ordinary(n).rename(columns={"who": "USUBJID"})
    with pytest.raises(ValueError, match="'USUBJID' repeats"):
        load(frame.iloc[[*range(n), n - 7]])


@pytest.mark.parametrize("periods", [2, 4])
def test_a_crossover(load, periods):
    frame = visits(20, periods)
    frame["arm"] = np.where((frame["arm"] == "new") ^ (frame["week"] % 2 == 1), "new", "old")
    with pytest.raises(ValueError, match=r"(?s)'who' repeats.*crossover.*--strata"):
        load(frame)
    assert load(frame, strata="who").reading.warnings == ()


def test_an_unbalanced_crossover_with_a_usual_name(load):
    frame = visits(20, 3).rename(columns={"who": "patient"})
    frame["arm"] = np.where((frame["arm"] == "new") ^ (frame["week"] > 0), "new", "old")
    with pytest.raises(ValueError, match=r"(?s)'patient' repeats.*crossover"):
        load(frame)
