import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ordalt as oa
from ordalt.engine.nulls import linear
from tests import support
from tests.support import TAILS, units

TRIALS = {
    "strep_tb": oa.trials.STREPTOMYCIN,
    "arthritis_vcd": oa.trials.ARTHRITIS,
    "licorice_extubation_cough": oa.trials.LICORICE,
    "alteplase_0_90min": oa.trials.ALTEPLASE,
    "actt1_remdesivir": oa.trials.ACTT1,
}
STRATIFIED = {
    "strep_tb": oa.trials.STREPTOMYCIN_BY_CONDITION,
    "arthritis_vcd": oa.trials.ARTHRITIS_BY_SEX,
}
PUBLISHED = {row["name"]: row for row in support.reference("trials")}


def relative(value, tolerance=1e-9):
    return pytest.approx(float(value), rel=tolerance, abs=0)


@pytest.fixture(scope="class")
def fourier_only():
    """Small tables are normally listed; this sends them through the inversion."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(linear.SumNull, "_listing_cost", math.inf)
        yield


@pytest.mark.parametrize(("name", "tail"), list(product(TRIALS, TAILS)))
def test_published_trials(name, tail):
    trial, row = TRIALS[name], PUBLISHED[name]
    assert [trial.treated.tolist(), trial.control.tolist()] == [row["treated"], row["control"]]
    result = oa.randomization_test(trial, alternative=tail)
    assert (result.method, result.pvalue) == ("exact", relative(row["exact"][tail], 1e-8))
    normal = oa.randomization_test(trial, alternative=tail, method="asymptotic")
    assert normal.pvalue == relative(row["asymptotic"][tail], 1e-8)
    assert abs(normal.pvalue - result.pvalue) < normal.approximation_error


@pytest.mark.parametrize(("name", "tail"), list(product(STRATIFIED, TAILS)))
def test_published_stratified_trials(name, tail):
    def pvalue(**options):
        return oa.randomization_test(STRATIFIED[name], alternative=tail, **options).pvalue

    row = PUBLISHED[name]
    assert pvalue() == relative(row["stratified_exact_pooled_midranks"][tail], 1e-8)
    # R takes these from 1 − Φ, which keeps only 16 decimals.
    assert pvalue(method="asymptotic") == pytest.approx(
        row["stratified_asymptotic_pooled_midranks"][tail], rel=1e-9, abs=3e-16
    )
    assert pvalue(method="asymptotic", statistic="van-elteren") == pytest.approx(
        row["stratified_asymptotic_van_elteren"][tail], rel=1e-9, abs=3e-16
    )


def check_against_listing(trial, by_hand):
    options = support.statistic_options(by_hand, len(trial.labels))
    for tail in TAILS[: 1 if by_hand is support.chi_square_of else 3]:
        expected = support.pvalue_by_listing(
            units(trial.treated), units(trial.control), tail, by_hand
        )
        assert oa.randomization_test(trial, alternative=tail, **options).pvalue == relative(
            expected
        )


def check_strata_against_listing(trials, statistic):
    everyone = [y for trial in trials for y in units(trial.treated + trial.control)]
    observed, possible = 0, []
    for trial in trials:
        outcomes = units(trial.treated) + units(trial.control)
        scores = [Fraction(support.u_of([y], everyone)) for y in outcomes]
        if statistic == "van-elteren":
            scores = [Fraction(support.u_of([y], outcomes), trial.n + 1) for y in outcomes]
        scores = [score - sum(scores) / trial.n for score in scores]
        observed += sum(scores[: trial.n_treated])
        splits = support.splits(trial.n, trial.n_treated)
        possible.append([sum(scores[i] for i in chosen) for chosen, _ in splits])
    totals = [sum(parts) for parts in product(*possible)]
    stratified = oa.StratifiedTrial(dict(enumerate(trials)))
    for tail in TAILS:
        extreme = [support.turned(t, tail) >= support.turned(observed, tail) for t in totals]
        result = oa.randomization_test(stratified, statistic=statistic, alternative=tail)
        assert (result.method, result.pvalue) == ("exact", relative(np.mean(extreme)))


STRATA = st.lists(support.small_trials(size=4, most=3), min_size=1, max_size=3)


@pytest.mark.parametrize(
    "by_hand",
    [support.u_of, support.chi_square_of, support.mean_difference_of, support.best_count_of],
)
@given(support.small_trials())
def test_exact_pvalues_match_all_assignments(by_hand, trial):
    check_against_listing(trial, by_hand)


@pytest.mark.parametrize("statistic", ["mann-whitney", "van-elteren"])
@given(STRATA)
def test_stratified_pvalues_match_all_assignments(statistic, trials):
    check_strata_against_listing(trials, statistic)


@pytest.mark.usefixtures("fourier_only")
class TestFourierInversion:
    @pytest.mark.parametrize("by_hand", [support.u_of, support.mean_difference_of])
    @given(support.small_trials())
    def test_matches_all_assignments(self, by_hand, trial):
        check_against_listing(trial, by_hand)

    @pytest.mark.parametrize("statistic", ["mann-whitney", "van-elteren"])
    @given(STRATA)
    def test_matches_all_assignments_within_strata(self, statistic, trials):
        check_strata_against_listing(trials, statistic)

    @settings(max_examples=40)
    @given(support.counts(4, 45), support.counts(4, 45))
    def test_keeps_relative_accuracy(self, treated, control):
        for tail, expected in support.pvalues_by_integers(treated, control).items():
            result = oa.randomization_test(oa.Trial(treated, control), alternative=tail)
            assert result.pvalue == relative(expected)

    def test_many_matched_pairs_give_the_sign_test(self):
        won, lost = oa.Trial([0, 1], [1, 0]), oa.Trial([1, 0], [0, 1])
        for wins in (105, 180):
            pairs = oa.StratifiedTrial({i: won if i < wins else lost for i in range(200)})
            assert oa.randomization_test(pairs).pvalue == relative(
                stats.binomtest(wins, 200).pvalue
            )


@pytest.mark.parametrize(
    ("treated", "control"),
    [
        ([1, 2, 8, 25, 44], [45, 22, 9, 3, 1]),  # p near 1e-30
        ([0, 0, 0, 30, 31], [29, 27, 25, 0, 0]),  # the most extreme table
        ([0, 1, 0, 2, 1, 3, 3], [30, 25, 40, 20, 31, 24, 20]),  # 10 against 190
        ([1, 0, 2, 3, 1, 4, 5, 2, 4, 3, 5], [4, 3, 5, 2, 4, 3, 2, 3, 1, 2, 1]),  # a pain scale
        ([0, 0, 1] * 5 + [1, 1, 0] * 5, [1, 1, 0] * 5 + [0, 0, 1] * 5),  # 30 distinct values
        ([3, 9, 0, 0, 18], [121, 240, 432, 2202, 5]),  # p near 3e-4, where tilting first matters
        ([2, 1, 0, 3, 294], [40, 31, 9, 20, 1400]),  # lumpy, 300 against 1500
    ],
)
def test_awkward_tables_match_exact_integer_arithmetic(treated, control):
    for tail, expected in support.pvalues_by_integers(treated, control).items():
        result = oa.randomization_test(oa.Trial(treated, control), alternative=tail)
        assert (result.method, result.pvalue) == ("exact", relative(expected))


def test_a_large_lopsided_trial_agrees_with_simulation():
    trial = oa.Trial([40, 30, 45, 41, 44, 52, 48], [230, 180, 240, 210, 200, 235, 205])
    exact = oa.randomization_test(trial)
    simulated = oa.randomization_test(trial, method="monte-carlo", rng=0)
    assert (exact.method, exact.standard_error) == ("exact", 0)
    assert abs(exact.pvalue - simulated.pvalue) < 4 * simulated.standard_error


def test_a_million_units_per_arm():
    trial = oa.Trial([490_000, 510_000], [500_000, 500_000])
    result = oa.randomization_test(trial, alternative="greater")
    assert result.pvalue == relative(stats.hypergeom.sf(509_999, 2e6, 1_010_000, 1e6), 1e-7)
    apart = oa.Trial([0, 0, 10**6], [10**6, 0, 0])
    for method in ("auto", "asymptotic", "monte-carlo"):
        result = oa.randomization_test(apart, method=method, draws=999, rng=0)
        assert result.statistic == 10**24
        assert 0 < result.pvalue <= 0.001


@pytest.mark.parametrize("method", ["exact", "monte-carlo", "asymptotic"])
@pytest.mark.parametrize("statistic", ["mann-whitney", "chi-square", "mean-difference"])
def test_all_values_tied_gives_one(method, statistic):
    trial = oa.Trial([0, 5, 0], [0, 7, 0])
    assert oa.randomization_test(trial, statistic=statistic, method=method, draws=99).pvalue == 1


def test_large_sample_tests_agree_with_scipy():
    trial = oa.trials.ALTEPLASE
    ranks = stats.mannwhitneyu(units(trial.treated), units(trial.control), use_continuity=False)
    ours = oa.randomization_test(trial, method="asymptotic")
    assert ours.pvalue == relative(ranks.pvalue)
    assert ours.statistic == (2 * ranks.statistic - trial.n_treated * trial.n_control) ** 2
    pearson = stats.chi2_contingency([trial.treated, trial.control])
    ours = oa.randomization_test(trial, statistic="chi-square", method="asymptotic")
    assert (ours.statistic, ours.pvalue) == pytest.approx((pearson.statistic, pearson.pvalue))


def test_monte_carlo_is_seeded_and_counts_the_observed_assignment():
    def run(trial):
        return oa.randomization_test(trial, method="monte-carlo", draws=999, rng=3).pvalue

    assert run(oa.trials.LICORICE) == run(oa.trials.LICORICE)
    assert run(oa.trials.STREPTOMYCIN_BY_CONDITION) == 1 / 1000


def test_a_pvalue_equal_to_alpha_is_not_rejected():
    result = oa.randomization_test(oa.Trial([0, 3], [3, 0]), alternative="greater")
    assert result.pvalue == relative(0.05)
    assert not result.rejects(0.05)
    assert result.rejects(0.0501)


@pytest.mark.parametrize("trial", [oa.trials.ARTHRITIS, oa.trials.STREPTOMYCIN])
def test_null_distribution_matches_exact_integer_arithmetic(trial):
    pooled = (trial.treated + trial.control).tolist()
    ways = support.ways_by_total(pooled, support.rank_scores(pooled), trial.n_treated)
    null = oa.null_distribution(trial)
    expected = [ways[round(u)] / math.comb(trial.n, trial.n_treated) for u in null.values]
    assert null.probabilities == pytest.approx(expected, abs=1e-15)
    assert sum(expected) == pytest.approx(1, abs=1e-12)
    assert null.observed == support.u_of(units(trial.treated), units(trial.control))


def test_too_large_for_exact_names_the_way_out_and_auto_says_what_it_did():
    with pytest.raises(oa.TooLargeError, match="monte-carlo"):
        oa.randomization_test(oa.trials.ACTT1, statistic="chi-square", method="exact")
    result = oa.randomization_test(oa.trials.ACTT1, statistic="chi-square", draws=2000, rng=0)
    assert result.method == "monte-carlo"
    assert "standard error" in repr(result)
    huge = oa.Trial(10**6 + np.arange(7) ** 3, 10**6 + np.arange(7) ** 2)
    assert oa.randomization_test(huge).method == "asymptotic"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alternative": "bigger"}, "alternative must be one of"),
        ({"method": "fast"}, "method must be one of"),
        ({"statistic": "t"}, "statistic must be one of"),
        ({"statistic": "chi-square", "alternative": "less"}, "no direction"),
        ({"scores": [1, 2, 3]}, "only by"),
        ({"statistic": "mean-difference", "scores": [1, 2]}, "2 scores for 3"),
        ({"statistic": "mean-difference", "scores": [1, 1, 1]}, "are equal"),
        ({"statistic": lambda t, c: t.sum()}, "one finite number per table"),
        ({"statistic": lambda t, c: t[:, 0] * np.nan}, "NaN"),
        ({"statistic": lambda t: t}, "takes \\(treated, control\\)"),
        ({"statistic": lambda t, c: 0 * t[:, 0], "method": "asymptotic"}, "No large-sample law"),
        ({"draws": 0}, "1 or more"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        oa.randomization_test(oa.trials.ARTHRITIS, **options)
