"""Statistics other than U: their tests, their powers and their sample sizes."""

import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ordalt as oa
from ordalt.engine.power import judge, simulated
from tests import support
from tests.support import TAILS, units

CASE = oa.paper.CASES[3]
KS = "kolmogorov-smirnov"


def gaps_of(treated, control):
    return [
        Fraction(sum(y <= j for y in control), len(control))
        - Fraction(sum(y <= j for y in treated), len(treated))
        for j in range(5)
    ]


KS_BY_HAND = {
    "two-sided": lambda treated, control: max(map(abs, gaps_of(treated, control))),
    "greater": lambda treated, control: max(gaps_of(treated, control)),
    "less": lambda treated, control: min(gaps_of(treated, control)),
}


def cut_of(treated, control):
    return gaps_of(treated, control)[0]


def by_hand(statistic, tail):
    return KS_BY_HAND[tail] if statistic == KS else cut_of


@pytest.mark.parametrize("statistic", [KS, "cut:1"])
@given(support.small_trials(), st.sampled_from(TAILS))
def test_pvalues_match_all_assignments(statistic, trial, tail):
    arms, function = (units(trial.treated), units(trial.control)), by_hand(statistic, tail)
    result = oa.randomization_test(trial, statistic=statistic, alternative=tail)
    assert result.method == "exact"
    assert result.statistic == pytest.approx(float(function(*arms)))
    assert result.pvalue == pytest.approx(float(support.pvalue_by_listing(*arms, tail, function)))


@pytest.mark.parametrize("statistic", [KS, "cut:1"])
@settings(max_examples=30)
@given(support.small_designs(), st.sampled_from([0.1, 0.25]), st.sampled_from(TAILS))
def test_powers_match_all_assignments(statistic, design, alpha, tail):
    expected = support.power_by_listing(*design, alpha, tail, by_hand(statistic, tail))
    found = oa.power(*design, alpha=alpha, alternative=tail, statistic=statistic)
    assert (found.method, found.power) == ("exact", pytest.approx(expected, abs=1e-9))


@pytest.mark.parametrize("tail", TAILS)
def test_kolmogorov_smirnov_without_ties_is_scipys(tail):
    is_treated = np.random.default_rng(0).random(100) < np.linspace(0.05, 0.8, 100)
    trial = oa.Trial(1 * is_treated, 1 * ~is_treated)
    arms = units(trial.control), units(trial.treated)
    expected = stats.ks_2samp(*arms, alternative=tail, method="exact").pvalue
    found = oa.randomization_test(trial, statistic=KS, alternative=tail)
    assert (found.method, found.pvalue) == ("exact", pytest.approx(expected, rel=1e-8))


def test_a_cut_goes_by_its_label_and_is_fishers_test_at_any_size():
    counts = 3000 * np.array([[5, 4, 3, 4, 5, 6, 3], [5, 4, 3, 4, 5, 6, 3]])
    counts[0, 4] += 400
    trial = oa.Trial(*counts, labels="6,5,4,3,2,1,0")
    found = oa.randomization_test(trial, statistic="cut:2", alternative="greater")
    merged = [[arm[4:].sum(), arm[:4].sum()] for arm in counts]
    expected = stats.fisher_exact(merged, alternative="greater").pvalue
    assert (found.method, found.pvalue) == ("exact", pytest.approx(expected, rel=1e-6))
    seven = oa.Marginals.from_odds_ratio(support.RANKIN, 1.05)
    assert oa.power_grid(seven, 20_000, 0.5, statistic="cut:3")["method"].item() == "exact"


@given(support.small_trials(), st.sampled_from(TAILS))
def test_swapping_the_arms_or_reversing_the_scale_turns_the_tail(trial, tail):
    last, other = len(trial.labels) - 1, {"greater": "less", "less": "greater"}.get(tail, tail)
    swapped = oa.Trial(trial.control, trial.treated)
    reversed_ = oa.Trial(trial.treated[::-1], trial.control[::-1])
    for statistic, mirrored in ((KS, KS), ("cut:1", f"cut:{last}")):
        pvalue = oa.randomization_test(trial, statistic=statistic, alternative=tail).pvalue
        for each, name in ((swapped, statistic), (reversed_, mirrored)):
            found = oa.randomization_test(each, statistic=name, alternative=other)
            assert found.pvalue == pytest.approx(pvalue)


@pytest.mark.parametrize("row", support.reference("studies"), ids=lambda row: row["statistic"])
def test_reference_powers(row):
    population = oa.Population(row["counts"])
    options = {"statistic": row["statistic"], "draws": 20_000, "rng": 0}
    found = oa.power(population, row["n_treated"], alpha=row["alpha"], **options)
    error = np.hypot(found.standard_error, row["standard_error"])
    assert found.power == pytest.approx(row["power"], abs=3 * error + 1e-8)
    assert found.standard_error < 0.005


def top_share(treated, control):
    return treated[:, -1] / treated.sum(axis=1) - control[:, -1] / control.sum(axis=1)


@pytest.mark.slow
@pytest.mark.parametrize("statistic", [KS, "chi-square", top_share])
def test_simulated_errors_are_honest(statistic, monkeypatch):
    population = oa.calibrate(oa.mixture(CASE, 0.5), 72)
    truth = oa.power(population, statistic=statistic, method="exact").power
    monkeypatch.setattr(simulated.Rule, "seconds_per_margin", lambda *_: np.inf)  # as for J = 7
    options = {"statistic": statistic, "method": "monte-carlo", "draws": 4000}
    found = [oa.power(population, **options, rng=seed) for seed in range(50)]
    z = np.array([(each.power - truth) / each.standard_error for each in found])
    assert abs(z.mean()) < 0.5
    assert 0.5 < z.std() < 1.25


@pytest.mark.slow
def test_the_stated_error_covers_a_lump_that_re_dealing_cannot_settle(monkeypatch):
    """Here 2% of trials have p = 0.0505, and many of them are misjudged."""
    population = oa.calibrate(oa.mixture(CASE, 0.5), 72)
    truth = oa.power(population, statistic="cut:2").power
    monkeypatch.setattr(simulated.Rule, "seconds_per_margin", lambda *_: np.inf)
    monkeypatch.setattr(judge, "_WORTH_LISTING", 0)
    found = oa.power(population, statistic=top_share, method="monte-carlo", rng=0)
    assert 0.004 < found.power - truth < 1.5 * found.standard_error


def test_a_grid_of_several_statistics_is_each_ones_grid():
    options = {"n": [20, 30], "lam": [0, 1], "method": "monte-carlo", "draws": 500, "rng": 1}
    several = {"U": "mann-whitney", "mean": "mean-difference", "top": top_share}
    grid = oa.power_grid(CASE, statistic=several, scores=[0, 1, 5], **options)
    for label, statistic in several.items():
        scores = [0, 1, 5] if label == "mean" else None
        alone = oa.power_grid(CASE, statistic=statistic, scores=scores, **options)
        rows = grid[grid["statistic"] == label].drop(columns="statistic").reset_index(drop=True)
        pd.testing.assert_frame_equal(rows, alone)
    listed = oa.power_grid(CASE, statistic=[KS, top_share], **options)
    assert list(listed["statistic"].unique()) == [KS, "top_share"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistic": []}, "empty"),
        ({"statistic": [KS, KS]}, "one name"),
        ({"statistic": [KS], "scores": [0, 1, 2]}, "only by 'mean-difference'"),
        ({"statistic": "cut:0"}, "worst category. K may be '1', '2'"),
        ({"statistic": "cut:3"}, "not a category's label"),
        ({"statistic": "ks"}, "kolmogorov-smirnov"),
        ({"statistic": KS, "method": "asymptotic"}, "large-sample formula covers"),
    ],
)
def test_bad_statistics(options, message):
    with pytest.raises(ValueError, match=message):
        oa.power_grid(CASE, 20, **options)


def test_both_finds_the_worst_association_of_another_statistic():
    marginals = oa.Marginals([0.2, 0.3, 0.5], [0.3, 0.4, 0.3])
    design = oa.power_at_size(marginals, 30, statistic="chi-square", association="both")
    named = oa.power_range(marginals, 30, statistic="chi-square", exhaustive=False)
    assert design.finite_power == pytest.approx(named.least)
    assert design.finite_association == named.table.set_index("association")["power"][:-1].idxmin()
    comonotone = oa.power_at_size(marginals, 30, statistic="chi-square", association="comonotone")
    assert comonotone.power > design.finite_power + 0.02
    assert "need not be the statistic's worst" in repr(comonotone)
    assert "need not" not in repr(design) + repr(oa.power_at_size(marginals, 30))


@pytest.mark.parametrize("statistic", ["chi-square", "cut:2", top_share])
def test_a_size_holds_under_each_association_asked_for(statistic):
    marginals = oa.Marginals([0.1, 0.2, 0.7], [0.5, 0.3, 0.2])
    asked = {"association": [0, 1, "superpopulation"], "statistic": statistic}
    size = oa.sample_size(marginals, 0.8, **asked, rng=0)

    def least(n):
        finite = oa.power_grid(marginals, n, [0, 1], statistic=statistic)["power"].min()
        return min(finite, oa.superpopulation_power(marginals, n, statistic=statistic).power)

    assert min(size.power, size.sampled_power) == pytest.approx(least(size.n))
    assert all(least(n) >= 0.8 for n in range(size.n, size.checked_to + 1, size.step))
    assert min(least(size.n - 2), least(size.n - 4)) < 0.8
    assert size.classical is None


def test_only_the_statistic_in_hand_must_see_the_effect():
    spread = oa.Marginals([0.45, 0.1, 0.45], [0.1, 0.8, 0.1])  # wins and losses cancel
    assert oa.sample_size(spread, statistic="chi-square", rng=0).n < 40
    same_top = oa.Marginals([0.2, 0.5, 0.3], [0.4, 0.3, 0.3])
    for marginals, options, message in [
        (same_top, {"statistic": "cut:2"}, "difference in shares is 0"),
        (same_top, {"statistic": "cut:1", "alternative": "less"}, "points the other way"),
        (same_top, {"statistic": KS, "alternative": "less"}, "no sample size"),
        (same_top, {"statistic": top_share}, "more than 100,000"),
        (oa.Marginals(CASE.control, CASE.control), {"statistic": KS}, "are equal"),
    ]:
        with pytest.raises(ValueError, match=message):
            oa.sample_size(marginals, **options)


def top_count(treated, control):
    return treated[:, -1] - control[:, -1]


def test_an_off_centre_sum_has_the_power_and_the_pvalue_of_our_own():
    population, trial = oa.calibrate(oa.mixture(CASE, 0), 120), oa.Trial([8, 6, 4, 2], [2, 4, 6, 8])
    own, ours = (oa.power(population, 30, statistic=each).power for each in (top_count, "cut:2"))
    assert own == pytest.approx(ours) and own > 0.8
    own, ours = (
        oa.randomization_test(trial, statistic=each).pvalue
        for each in (lambda t, c: t @ np.arange(4), "mean-difference")
    )
    assert own == pytest.approx(ours) and own < 0.01
    rare = oa.Marginals([0.5, 0.48, 0.02], [0.5, 0.499, 0.001])  # a typical trial has no such unit
    own, ours = (
        oa.superpopulation_power(rare, 40, n_treated=10, statistic=each).power
        for each in (top_count, "cut:2")
    )
    assert own == pytest.approx(ours, abs=1e-8)


def own_chi_square(treated, control):
    pooled = treated + control
    expected = pooled * (treated.sum(axis=1) / pooled.sum(axis=1))[:, None]
    return ((treated - expected) ** 2 / np.maximum(expected, 1e-9)).sum(axis=1)


@given(support.small_trials(most=40))
def test_distances_centred_statistics_and_single_tails_stay_quiet(trial):
    with warnings.catch_warnings(record=True, action="always") as caught:
        for statistic in (own_chi_square, top_share, lambda t, c: abs(top_share(t, c))):
            oa.randomization_test(trial, statistic=statistic)
        oa.randomization_test(trial, statistic=top_count, alternative="greater")
        oa.null_distribution(trial, statistic=top_count)
    assert caught == []
