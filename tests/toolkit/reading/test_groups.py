"""Pooled arms, rows with no arm, and strata."""

import pandas as pd
import pytest

import ordalt as oa


def test_arms_are_pooled(load, patients, usual):
    doses = patients.assign(arm=["low, oral", "high"] * 6 + ["old", "none"] * 6)
    trial = load(doses, treated=["LOW, oral", "high", "high"], control=("old", "none"))
    assert trial == usual
    assert trial.reading.treated_arm == "low, oral + high"
    assert load(patients, treated=["new"], control=["old"]).reading == load(patients).reading
    with pytest.raises(ValueError, match="differs"):
        load(doses, treated=["high", "old"], control="old")
    with pytest.raises(ValueError, match=r"no arm 'mid'.*--treated-arm"):
        load(doses, treated=["high", "mid"])


@pytest.mark.parametrize("options", [{"control": "old"}, {"where": {"arm": ["new", "old"]}}])
def test_rows_with_no_arm_are_left_out_only_on_request_and_aloud(load, patients, usual, options):
    content = patients.to_csv(index=False) + ",1\nNA,2\n"
    with pytest.raises(
        ValueError, match=r"\(2\) have an outcome but no arm.*--control-arm.*--where"
    ):
        load(content)
    with pytest.warns(UserWarning, match=r"\(2\).*merged cells"):
        trial = load(content, **options)
    assert (trial, trial.reading.rows, len(trial.reading.warnings)) == (usual, 26, 1)


def test_merged_cells_are_refused_even_with_both_arms_named(load, patients):
    merged = patients.assign(arm=patients["arm"].drop_duplicates())
    with pytest.raises(ValueError, match="merged cells"):
        load(merged, control="old")
    merged["week"] = merged["arm"].map({"new": 8, "old": 8})
    with pytest.raises(ValueError, match=r"\(22\).*merged cells"):
        load(merged, where={"week": 8}, levels=[1, 2, 3])


def test_a_wrong_arm_column_shows_few_of_its_values(load, patients):
    names = patients.assign(arm=[f"name{number}" for number in range(24)])
    for treated in ("new", "name0"):
        with pytest.raises(ValueError) as error:
            load(names, treated=treated)
        assert str(error.value).count("'name") <= 6
    notes = load(names, treated="name0", control="name23").reading.notes
    assert notes == ("Left out 22 under 22 other names, outside the arms compared.",)


def test_strata_are_crossed(load, patients):
    frame = patients.assign(site=["a / b", "a"] * 12, stage=["c", "b / c", "d", "d"] * 6)
    trial = load(frame, strata=["site", "stage"])
    expected = [load(part, levels=[1, 2, 3]) for _, part in frame.groupby(["site", "stage"])]
    assert list(trial.strata.values()) == expected
    assert load(frame, strata=["site"]) == load(frame, strata="site")


def test_a_stratum_with_one_arm_is_kept(load, patients):
    frame = patients.assign(site=["Total hip", "ALL"] * 12)
    frame.loc[24] = ["old", 2, "C"]
    with pytest.warns(UserWarning, match="only one arm.*'C'"):
        trial = load(frame, strata="site")
    assert (trial.one_arm_strata, trial.pooled.n, trial.reading.notes) == (("C",), 25, ())


def test_matched_pairs_are_not_taken_for_counts(load):
    pairs = pd.DataFrame(
        {"pair": row // 2, "arm": ["new", "old"][row % 2], "score": row % 3, "age": 30 + row // 2}
        for row in range(600)
    )
    trial = load(pairs, strata="pair")
    assert (len(trial.strata), trial.pooled.n) == (300, 600)


@pytest.mark.parametrize("strata", ["site", ["left", "right"]])
def test_the_limit_on_strata(load, strata):
    frame = pd.DataFrame(
        {"arm": arm, "score": site % 2, "site": site, "left": site // 100, "right": site % 100}
        for site in range(5001)
        for arm in ("new", "old")
    )
    with pytest.raises(oa.TooLargeError, match="5,000"):
        load(frame, strata=strata)
