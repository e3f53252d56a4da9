import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import ordalt as oa

LABELS = {1: "Poor", 2: "Fair", 3: "Good"}


@pytest.fixture
def labelled(tmp_path):
    def write(frame, **labels):
        pyreadstat.write_dta(frame, str(tmp_path / "trial.dta"), variable_value_labels=labels)
        return tmp_path / "trial.dta"

    return write


@pytest.mark.parametrize(
    "labels",
    [
        ["1_worse", "2_same", "10_better"],
        ["0 - None", "1 - Mild", "3 - Severe"],
        ["1. Poor", "2. Fair", "3. Good"],
        ["(1) Poor", "(2) Fair", "(3) Good"],
        ["-1=worse", "0=same", "1=better"],
        ["1 Poor", "2 Fair", "3 Good"],
        ["1: not at all", "2", "3: very"],
        ["1_<=98.9F", "2_99-99.9F", "3_100+"],
    ],
)
def test_labels_that_carry_their_rank_are_offered_in_its_order(load, patients, ways_on, labels):
    frame = patients.replace({"score": dict(enumerate(labels, 1))})[::-1]
    upwards, downwards, _ = ways_on(load, frame)[1]
    assert (upwards["levels"], downwards["levels"]) == (labels, labels[::-1])
    ranks = [re.search(r"-?\d+", label)[0] for label in labels]
    expected = oa.Trial([2, 4, 6], [6, 4, 2], labels=labels)
    assert load(frame, **upwards) == load(frame, levels=ranks) == expected
    assert load(frame, levels=ranks, lower_is_better=True).labels == tuple(labels[::-1])


def test_the_message_counts_each_category_in_each_arm(load, labelled, patients, ways_on):
    path = labelled(patients, score={1: "Excellent", 2: "Fair", 3: "Poor", 4: "Dire"})
    message, _ = ways_on(load, path, lower_is_better=True)
    assert [line.split() for line in message.split("\n\n")[1].splitlines()] == [
        ["new", "old", "code", "category"],
        ["2", "6", "1", "Excellent"],
        ["4", "4", "2", "Fair"],
        ["6", "2", "3", "Poor"],
        ["0", "0", "4", "Dire"],
    ]
    assert "--lower-is-better" in message and "rearrange" not in message


def test_words_with_no_order_in_the_file_say_so(load, patients, ways_on):
    assert "rearrange" in ways_on(load, patients.replace({"score": LABELS}))[0]


def test_scores_that_differ_only_by_rounding_are_not_ranked(load, patients):
    change = (patients.score / 5 + patients.index) - patients.index
    with pytest.raises(ValueError, match="Round the column"):
        load(patients.assign(score=change))
    assert load(patients.assign(score=change.round(1))).labels == ("0.2", "0.4", "0.6")


def test_a_column_of_names_is_not_printed(load):
    frame = pd.DataFrame({"arm": ["new", "old"] * 15, "score": [f"Name{c}" for c in range(30)]})
    with pytest.raises(ValueError, match="30 different texts") as error:
        load(frame)
    assert str(error.value).count("Name") == 3


def test_a_rank_that_two_labels_share_names_neither(load, patients):
    frame = patients.replace({"score": {1: "1_poor", 2: "2_fair", 3: "2_good"}})
    with pytest.raises(ValueError, match="'2_fair', '2_good', which is not among"):
        load(frame, levels=[1, 2])


def test_ranks_that_run_against_the_codes(load, labelled, patients, ways_on):
    path = labelled(patients, score={1: "3 Good", 2: "2 Fair", 3: "1 Poor"})
    ranks, codes = ways_on(load, path, levels=[1, 2, 3])[1]
    assert load(path, **ranks).labels == ("1 Poor", "2 Fair", "3 Good")
    assert load(path, **codes).labels == ("3 Good", "2 Fair", "1 Poor")


@pytest.mark.parametrize(
    ("scale", "codes"),
    [
        (range(1, 6), [9]),
        (range(1, 6), [8, 9, 99]),
        (range(1, 6), [55]),
        (range(1, 5), [7, 8, 9]),
        (range(1, 6), [-2, -1]),
        (range(7), [9]),
        (range(5), [-1]),
        (range(-5, 6), [-7]),
        ([0, 1], [9]),
        ([1], [99]),
        ([0, 0.5, 1, 1.5, 2, 2.5, 3], [9]),
        ([0, 0.33, 0.65, 0.76, 0.91, 1], [9.9]),
        (range(11), [77, 88, 97, 98, 99]),
        (range(21), [-9]),
        (range(43), [88]),
        (range(0, 101, 5), [999]),
        (range(0, 101, 5), [99]),
        (range(0, 101, 10), [-1]),
        (range(0, 100, 2), [555]),
        (range(0, 100, 3), [-99, 998, 999]),
        (range(100, 601, 50), [9999]),
    ],
    ids=str,
)
def test_a_value_far_apart_stops_on_a_scale_of_any_length_or_step(load, ways_on, scale, codes):
    scores = [*scale, *codes] * 4
    frame = pd.DataFrame({"arm": np.repeat(["new", "old"], len(scores) // 2), "score": scores})
    without, with_them = ways_on(load, frame)[1]
    assert list(map(float, without["missing"])) == codes
    assert load(frame, **with_them).n == len(frame)


@pytest.mark.parametrize(
    "scale",
    [
        [0, 1, 2, 6],
        [1, 2, 7],
        [0, 1, 2, 3, 10],
        [3, 13, 14, 15],
        [0, 85, 90, 95, 100],
        [0, 5, 10, 60, 100],
        [0, 100],
        [-3, -2, 0, 3],
        [0, 1, 2, 3, 5, 8, 14, 42],
        [12, 40, 66, 77, 88, 99],
        [88, 92, 95, 96, 97, 98, 99],
    ],
    ids=str,
)
def test_unused_values_on_an_ordinary_scale_do_not(load, scale):
    frame = pd.DataFrame({"arm": np.repeat(["new", "old"], 2 * len(scale)), "score": scale * 4})
    assert load(frame).labels == tuple(map(str, scale))


@pytest.mark.parametrize(
    ("code", "label"),
    [
        (4, "Don’t know"),
        (4, "REFUSED"),
        (0, "IAP"),
        (4, "Not applicable"),
        (5, "Not sure"),
        (4, "Unable to assess"),
        (4, "Could not be determined"),
        (4, "Inevaluable"),
    ],
)
def test_a_label_for_no_answer_is_offered_as_missing(
    load, labelled, patients, ways_on, code, label
):
    labels = {**LABELS, code: label}
    expected = oa.Trial([2, 4, 6], [6, 4, 2], labels=list(LABELS.values()))
    assert load(pd.read_stata(labelled(patients, score=labels))) == expected  # nobody has it

    patients.loc[24] = ["old", code]
    path = labelled(patients, score=labels)
    for source in (path, pd.read_stata(path)):
        way = ways_on(load, source)[1][0]
        with pytest.warns(UserWarning, match="0 in 'new' and 1 in 'old'"):
            assert load(source, **way) == expected
    assert load(path, levels=[1, code, 2, 3]).control.tolist() == [6, 1, 4, 2]


@pytest.mark.parametrize(
    "labels", [("Oppose", "Not sure", "Favour"), ("Unable to walk", "Cannot run", "Able to run")]
)
def test_indecision_or_an_inability_may_be_a_grade(load, labelled, patients, ways_on, labels):
    path = labelled(patients, score=dict(enumerate(labels, 1)))
    assert ways_on(load, path)[1][0] == {"levels": list(labels)}
    assert load(pd.read_stata(path)).labels == labels


def test_labels_that_are_numbers_stop_it_only_if_they_run_against_the_codes(
    load, labelled, patients, usual
):
    with pytest.raises(
        ValueError, match=r"(?s)labels that disagree with its codes.*--levels 3,2,1"
    ):
        load(labelled(patients, score={1: "3", 2: "2", 3: "1"}))
    trial = load(labelled(patients, score={1: "0", 2: "5", 3: "10"}))
    assert (trial.labels, list(trial.treated)) == (("0", "5", "10"), list(usual.treated))


def test_numbers_with_a_label_only_for_no_answer_are_plain(load, labelled, patients, usual):
    assert load(labelled(patients, score={99: "Sin dato"}), missing=[99]) == usual


def test_codes_that_share_a_label_stay_apart(load, labelled, patients):
    path = labelled(
        patients.assign(site=[1, 2] * 12),
        site={1: "General", 2: "General"},
        score={1: "Poor", 2: "Fine", 3: "Fine"},
    )
    trial = load(path, strata="site", levels=[1, 2, 3])
    assert list(trial.strata) == ["General (1)", "General (2)"]
    assert trial.labels == ("Poor", "Fine (2)", "Fine (3)")
    assert load(path, where={"site": 2}, levels=[1, 2, 3]).n == 12
    with pytest.raises(ValueError, match=r"'General \(1\)', 'General \(2\)'"):
        load(path, where={"site": "General"})


def test_missing_takes_every_code_of_a_shared_label(load, labelled, patients):
    patients.loc[24], patients.loc[25] = ["new", 4], ["new", 5]
    path = labelled(patients, score={**LABELS, 4: "Gone", 5: "Gone"})
    with pytest.warns(UserWarning, match="2 in 'new'"):
        assert load(path, missing="gone", levels=[1, 2, 3]).treated.tolist() == [2, 4, 6]
