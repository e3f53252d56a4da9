"""The test that a study chose, in the plan and in the report."""

import itertools
import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ordalt as oa
from ordalt.cli import cli
from ordalt.display import describe
from tests import support
from tests.benchmarks import adjusted, coverage, scores
from tests.support import with_covariates

UTILITY = [0, 0.3, 0.65, 0.9, 1]
OWN = support.ROOT / "tests" / "planning" / "cases" / "own.py"
TESTS = {
    "cut:3": "difference in the arms' shares at “3” or better",
    "mean-difference": "difference in the arms' mean scores",
    "studentized": "studentized randomization test",
    "best-cut": "best-cut randomization test",
    "chi-square": "χ² randomization test",
    "kolmogorov-smirnov": "Kolmogorov–Smirnov randomization test",
    f"{OWN}:first_column": "the function “first_column”",
}


def patients(n, lost=0):
    rng = np.random.default_rng(0)
    treated, x = rng.permutation(n) < n // 2, rng.normal(size=n).round(3)
    outcome = np.digitize(x + treated + rng.logistic(size=n), [-2, -0.5, 0.5, 2])
    return treated, np.where(np.arange(n) < lost, np.nan, outcome), x


@pytest.mark.parametrize(("statistic", "name"), TESTS.items(), ids=range(len(TESTS)))
def test_the_report_answers_by_the_chosen_test_and_names_it(statistic, name):
    trial = with_covariates(*patients(40, lost=3)[:2])
    analysis = oa.analyze(trial, statistic=statistic)
    expected, found = oa.randomization_test(trial, statistic=statistic), analysis.to_dict()
    assert found["pvalue"] == analysis.results[0]["pvalue"] == expected.pvalue
    for case, filled in oa.extreme_cases(trial).items():
        expected = oa.randomization_test(filled, statistic=statistic)
        assert found["missing_cases"][case]["pvalue"] == expected.pvalue
    opening, pasted = describe.test(analysis).text, describe.results(analysis).text
    assert name in opening and name in pasted
    assert re.search(r"p [=<>] [\d.]*\d", opening)[0] in pasted
    page = f"{opening} {pasted} {describe.effect(analysis)} {describe.test_in_full(analysis)}"
    assert str(OWN.parent) not in f"{page} {found} {analysis} {describe.missing(analysis)}"
    assert analysis.null.observed == pytest.approx(analysis.test.z or analysis.test.statistic)


def test_a_cuts_own_effect_is_the_risk_difference_of_the_table_of_cuts():
    analysis = oa.analyze(oa.trials.ARTHRITIS_BY_SEX, statistic="cut:Marked")
    own, cut = analysis.leading.own_effect, analysis.cuts.cuts[-1]
    assert (own.estimate, own.interval) == (cut.risk_difference, cut.risk_difference_interval)
    assert own.estimate == pytest.approx(analysis.test.statistic)
    assert "Cochran–Mantel–Haenszel" in describe.test(analysis).text
    first = describe.effect(analysis).text.partition("\n")[0]
    assert f"at “Marked” is {cut.treated:.1%}" in first and "The risk difference" in first


def test_the_best_cut_is_named_and_is_the_one_with_the_largest_z():
    trial = oa.Trial([0, 30, 40, 21, 9], [0, 45, 36, 18, 1])  # the widest gap is at another cut
    for tail in support.TAILS:
        analysis = oa.analyze(trial, statistic="best-cut", alternative=tail)
        z = {k: oa.randomization_test(trial, statistic=f"cut:{k}").z for k in (2, 3, 4)}
        best = max(z, key=lambda k: support.turned(z[k], tail))
        assert analysis.test.statistic == pytest.approx(z[best])
        assert (f"share at “{best}”" in describe.test(analysis).text) == (tail != "less")


def test_a_test_for_harm_is_called_one_beside_an_effect_that_favours_treatment():
    trial = oa.Trial([30, 0, 50], [10, 60, 10])
    analysis = oa.analyze(trial, statistic="kolmogorov-smirnov", alternative="less")
    assert "(treatment worse)" in describe.results(analysis).text.partition("Results.")[2]


def test_missing_outcomes_get_the_extreme_scores_wherever_on_the_scale_those_are():
    outcome = [
        *support.units([5, 5, 30]),
        *[np.nan] * 6,
        *support.units([10, 12, 18]),
        *[np.nan] * 6,
    ]
    trial = with_covariates(np.arange(92) < 46, outcome)
    found = oa.analyze(trial, statistic="mean-difference", scores=[0, -0.5, 1]).extremes
    ends = [found[case].own_effect.estimate for case in ("against", "for")]
    assert ends == pytest.approx([(27.5 - 12 - 9) / 46, (27.5 - 12 + 9) / 46])


def test_a_plan_for_a_test_with_nothing_to_find_does_not_speak_of_its_power():
    plan = oa.plan([5, 90, 5], treated=[40, 20, 40], n=60, treated_share="1:3")
    for words in (describe.size(plan).text, describe.protocol(plan).text, repr(plan)):
        assert "claiming a difference that is not there" in words and "power is" not in words


def test_the_difference_in_means_is_welchs_in_a_large_trial():
    trial = oa.Trial([300, 20, 50, 30, 500], [100, 900, 800, 700, 300])
    own = oa.analyze(trial, statistic="mean-difference", scores=UTILITY).own_effect
    arms = [np.repeat(UTILITY, arm) for arm in (trial.treated, trial.control)]
    assert own.estimate == pytest.approx(arms[0].mean() - arms[1].mean())
    expected = stats.ttest_ind(*arms, equal_var=False).confidence_interval()
    assert own.interval == pytest.approx(expected, abs=3e-4)


@settings(max_examples=25)
@given(support.small_trials(size=4, most=9), st.permutations([-3, 0, 0, 40]))
def test_swapped_arms_and_a_reversed_scale_mirror_the_difference(trial, points):
    def own(treated, control, points):
        options = {"statistic": "mean-difference", "scores": dict(enumerate(points))}
        found = oa.analyze(oa.Trial(treated, control), **options)
        assert found.own_effect.estimate == pytest.approx(found.test.statistic)
        return found.own_effect.interval

    low, high = own(trial.treated, trial.control, points)
    assert own(trial.control, trial.treated, points) == pytest.approx((-high, -low))
    assert own(trial.treated[::-1], trial.control[::-1], points[::-1]) == pytest.approx((low, high))


@pytest.mark.parametrize(
    ("test", "points"),
    [
        ({"statistic": "cut:3"}, [0, 0, 0, 1, 1]),
        ({"statistic": "mean-difference", "scores": UTILITY}, UTILITY),
    ],
)
def test_covariates_are_fitted_to_the_chosen_scores(test, points):
    treated, outcome, x = patients(14)
    outcome[:5] = range(5)
    y, site = np.take(points, outcome.astype(int)), np.arange(14) % 2
    found = oa.analyze(with_covariates(treated, outcome, site, x=x), **test).leading
    design = np.column_stack([treated, x, site, 1 - site])
    assert found.own_effect.estimate == pytest.approx(np.linalg.lstsq(design, y)[0][0])
    residuals = y - design[:, 1:] @ np.linalg.lstsq(design[:, 1:], y)[0]
    sums = [
        [
            residuals[site == s][list(each)].sum()
            for each, _ in support.splits(7, treated[site == s].sum())
        ]
        for s in (0, 1)
    ]
    extreme = np.abs(np.add.outer(*sums)) >= abs(residuals[treated].sum()) - 1e-9
    assert (found.method, found.pvalue) == ("exact", pytest.approx(extreme.mean()))


def test_the_own_intervals_cover():
    assert min(scores.unadjusted_coverage(coverage.DESIGNS["12 pairs"], 150)) >= 0.92
    assert min(scores.adjusted_coverage(adjusted.DESIGNS["20 + 100, rare cure"], 150)) >= 0.92


@pytest.mark.parametrize("statistic", ["studentized", "best-cut", "chi-square"])
def test_covariates_are_refused_by_name_where_there_are_no_scores(statistic):
    treated, outcome, x = patients(40)
    with pytest.raises(ValueError, match=f"'{statistic}' cannot be adjusted"):
        oa.analyze(with_covariates(treated, outcome, x=x), statistic=statistic)


@pytest.mark.parametrize("statistic", ["cut:1", "mean-difference", "studentized"])
def test_a_margin_is_refused_by_name(statistic):
    for make in (oa.analyze, oa.plan):
        with pytest.raises(ValueError, match=f"not by the statistic '{statistic}'"):
            make(oa.Trial([3, 4, 5], [5, 4, 3]), statistic=statistic, margin=0.8)


@settings(max_examples=6)
@given(
    st.sampled_from(["mann-whitney", "cut:1", "mean-difference", "best-cut"]),
    st.sampled_from([0.5, "2:1"]),
    st.sampled_from([0, 0.15]),
    st.sampled_from(["two-sided", "greater"]),
)
def test_a_plan_only_combines(statistic, share, dropout, tail):
    marginals = oa.Marginals([0.1, 0.2, 0.7], [0.6, 0.25, 0.15])
    options = {"statistic": statistic, "treated_share": share, "alternative": tail}
    size = oa.sample_size(marginals, dropout=dropout, **options)
    plan = oa.plan(marginals, dropout=dropout, **options)
    found, (row,) = plan.to_dict(), plan.results
    assert (found["n"], found["n_enrolled"], found["power"]) == (
        size.n,
        size.n_enrolled,
        size.power,
    )
    assert (row["recommended_n"], row["achieved_power"]) == (found["recommended"]["n"], size.power)
    assert f"needs {size.n} patients" in describe.size(plan).text
    assert min(size.power, size.sampled_power) >= 0.9


def test_the_json_of_a_plan_gives_the_size_that_it_recommends():
    found = oa.plan([0.9, 0.1], treated=[0.65, 0.35]).to_dict()
    assert found["n"] == found["recommended"]["n"] == 124
    fixed = oa.plan([0.9, 0.1], n=120).to_dict()
    assert (fixed["n"], round(fixed["detectable_odds_ratio"], 2)) == (120, 5.05)


def test_scores_follow_the_order_of_the_shares():
    shares = {"treated": [70, 20, 10], "lower_is_better": True, "statistic": "mean-difference"}
    plan = oa.plan([15, 25, 60], scores=[1, 0.8, 0], **shares)
    assert plan.analysis_options["--scores"] == {"2": 0, "1": 0.8, "0": 1}
    with pytest.raises(ValueError, match="worst outcome, “2”, the highest score"):
        oa.plan([15, 25, 60], scores=[0, 0.8, 1], **shares)


@pytest.mark.parametrize(
    ("test", "points"),
    [
        ({"statistic": "cut:Home, well", "alternative": "greater"}, [0, 0, 1]),
        ({"statistic": "mean-difference", "scores": [1, 0.25, 0], "alpha": 0.01}, [0, 0.25, 1]),
    ],
)
def test_the_command_that_a_plan_prints_makes_its_test(tmp_path, test, points):
    levels, counts = ["Dead", "It's $5", "Home, well"], ([2, 5, 9], [7, 5, 3])
    plan = oa.plan([15, 25, 60], odds_ratio=9, levels=levels[::-1], lower_is_better=True, **test)
    rows = [
        (arm, levels[y])
        for arm, each in zip("ab", counts, strict=True)
        for y in support.units(each)
    ]
    pd.DataFrame(rows, columns=["arm", "y"]).to_csv(tmp_path / "trial.csv", index=False)
    command = describe.analysis_command(plan).text.replace("--out report", "--json")
    own = {
        "--arm": "arm",
        "--outcome": "y",
        "--treated-arm": "a",
        "analyze": tmp_path / "trial.csv",
    }
    words = shlex.split(command)
    words = [str(own.get(before, word)) for before, word in itertools.pairwise(words)]
    result = CliRunner().invoke(cli, words)
    assert result.exit_code == 0, result.stderr
    found, tail = json.loads(result.stdout), plan.goal.alternative
    expected = oa.randomization_test(
        oa.Trial(*counts), statistic="mean-difference", scores=points, alternative=tail
    )
    assert (found["pvalue"], found["statistic"]) == pytest.approx(
        (expected.pvalue, expected.statistic)
    )
    assert found["confidence"] == (0.9 if tail == "greater" else 0.99)
