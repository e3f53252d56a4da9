"""What `analyze --json` and `plan --json` print."""

import json
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

import ordalt as oa
from ordalt.cli import cli
from tests import support

COLUMNS = ["--arm", "arm", "--outcome", "result", "--treated-arm", "drug"]
RESPONSE = ["plan", "--control", "0.9,0.1", "--treated", "0.65,0.35"]


def printed(*arguments):
    result = CliRunner().invoke(cli, [*map(str, arguments), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout, parse_constant=pytest.fail), result.stderr


def test_an_analysis_has_the_reference_effects():
    row = support.reference("effects")[3]
    path = support.write_patients("stroke.csv", oa.Trial(row["treated"], row["control"]))
    found, warnings = printed("analyze", path, *COLUMNS)
    for key in ("u", "z", "odds_ratio", "odds_ratio_interval", "proportional_odds_pvalue"):
        assert found[key] == pytest.approx(row[key], abs=1e-4)
    assert found["studentized"]["interval"] == pytest.approx(row["studentized_interval"], abs=5e-4)
    top = found["cuts"][-1]
    assert [top["risk_difference"], *top["risk_difference_interval"]] == pytest.approx(
        row["risk_differences"][-1], abs=1e-4
    )
    assert (warnings, found["missing_cases"]) == ("", {})


def test_van_elteren_and_the_extremes_of_missing_outcomes():
    path = support.write_patients("trial.csv", oa.trials.ARTHRITIS_BY_SEX)
    with Path(path).open("a") as file:
        file.write("Male,drug,\nMale,drug,\nFemale,placebo,\nOther,drug,Some\nOther,placebo,\n")
    options = ["--levels", "None,Some,Marked", "--strata", "site", "--statistic", "van-elteren"]
    found, _ = printed("analyze", path, *COLUMNS, *options)
    assert found["one_arm_strata"] == ["Other"]
    by_hand = {
        "against": [([6, 5, 16], [19, 7, 7]), ([9, 2, 5], [10, 0, 1]), ([0, 1, 0], [0, 0, 1])],
        "for": [([6, 5, 16], [20, 7, 6]), ([7, 2, 7], [10, 0, 1]), ([0, 1, 0], [1, 0, 0])],
    }
    for case, strata in by_hand.items():
        filled = oa.StratifiedTrial(dict(enumerate(strata)))
        expected = oa.randomization_test(filled, statistic="van-elteren").pvalue
        assert found["missing_cases"][case]["pvalue"] == pytest.approx(expected)


def test_repeated_options_cross_pool_and_filter():
    rows = [
        (
            patient,
            visit,
            ("low", "high", "placebo", "usual")[patient % 4],
            patient % 3,
            patient // 24,
            y,
        )
        for patient in range(48)
        for visit, y in ((1, patient % 5 // 2), (2, patient % 7 // 3))
    ]
    frame = pd.DataFrame(rows, columns=["case", "visit", "arm", "site", "stage", "result"])
    frame.to_csv("long.csv", index=False)
    options = ["analyze", "long.csv", "--arm", "arm", "--outcome", "result"]
    options += ["--treated-arm", "low", "--treated-arm", "high"]
    options += ["--control-arm", "placebo", "--control-arm", "usual"]
    assert "--id case" in CliRunner().invoke(cli, [*options, "--json"]).stderr
    crossed = ["--strata", "site", "--strata", "stage"]
    found, warnings = printed(*options, "--where", "visit=2", "--id", "case", *crossed)
    last = frame[frame["visit"] == 2]
    treated = last["arm"].isin(["low", "high"])
    assert found["u"] == stats.mannwhitneyu(last["result"][treated], last["result"][~treated])[0]
    assert (len(found["strata"]), found["reading"]["filtered_out"], warnings) == (6, 48, "")


def test_the_plans_n_is_the_size_that_holds_for_sampled_patients_too():
    found, warnings = printed(*RESPONSE, "--dropout", "0.1")
    assert (found["n"], found["n_enrolled"], warnings) == (124, 138, "")
    assert found["recommended"].items() <= found.items()
    assert found["power"] == min(found["finite_power"], found["sampled_power"]) >= 0.9


def test_a_chosen_association_is_obeyed():
    found, warnings = printed(*RESPONSE, "--association", "comonotone")
    assert (found["n"], found["recommended"]["n"], warnings) == (114, 114, "")
    assert found["recommended"]["sampled_power"] < 0.9


def test_a_fixed_size_with_and_without_an_effect():
    found, _ = printed(*RESPONSE, "--n", 100)
    marginals = oa.Marginals([0.65, 0.35], [0.9, 0.1])
    assert found["sampled_power"] == oa.superpopulation_power(marginals, 100).power
    alone, _ = printed("plan", "--control", "0.9,0.1", "--n", 100)
    assert alone["detectable_odds_ratio"] == found["detectable_odds_ratio"]
    shifted = oa.Marginals.from_odds_ratio([0.9, 0.1], alone["detectable_odds_ratio"])
    assert alone["sampled_power"] == oa.superpopulation_power(shifted, 100).power >= 0.9
    hopeless, _ = printed("plan", "--control", "0.9,0.1", "--odds-ratio", 1, "--n", 6)
    assert (hopeless["recommended"], hopeless["detectable_odds_ratio"]) == (None, None)


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("--control 18,18,9 --treated-share 2:1", "read as counts, and divided by 45"),
        ("--control 40,40,20 --treated-share 2/3", "allocation is 2:1"),
        ("--control .2,.4,.4 --lower-is-better --treated-share 2:1", "best category (“0”)"),
    ],
)
def test_what_people_type_is_read_and_said(typed, said):
    found, _ = printed("plan", "--odds-ratio", 6, *typed.split())
    marginals = oa.Marginals.from_odds_ratio([0.4, 0.4, 0.2], 6)
    assert found["n"] == oa.sample_size(marginals, treated_share="2/3").n
    assert (found["control"], said in found["origin"]) == ([0.4, 0.4, 0.2], True)
