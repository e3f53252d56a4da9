from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ordalt as oa
from ordalt.inference.studentized import StudentizedNull
from tests import support
from tests.benchmarks import coverage

STRATA = st.lists(support.small_trials(size=4, most=3), min_size=1, max_size=4).map(
    lambda trials: oa.StratifiedTrial(dict(enumerate(trials)))
)
STATISTICS = pytest.mark.parametrize("statistic", ["mann-whitney", "van-elteren"])


def studentized(trial, **options):
    return oa.estimate_effect(trial, **options)


def t_by_hand(treated, control, size):
    """T from each unit's share of wins, with half a unit added at each end of each arm."""
    ends = [0, size - 1]
    wins = (1 + np.sign(np.subtract.outer([*treated, *ends], [*control, *ends]))) / 2
    first, second = (np.r_[[1] * len(arm), 0.5, 0.5] / (len(arm) + 1) for arm in (treated, control))
    padded = first @ wins @ second
    variance = first @ (wins @ second - padded) ** 2 / max(len(treated) - 1, 1)
    variance += second @ (first @ wins - padded) ** 2 / max(len(control) - 1, 1)
    return 4 * (wins[:-2, :-2].mean() - 0.5) ** 2 * padded * (1 - padded) / variance


@pytest.mark.parametrize("row", support.reference("effects"), ids=lambda row: row["name"])
def test_published_trials(row):
    trial = oa.Trial(row["treated"], row["control"])
    assert studentized(trial).interval == pytest.approx(row["studentized_interval"], abs=5e-4)
    result = oa.randomization_test(trial)
    assert (result.u, result.z) == pytest.approx((row["u"], row["z"]), abs=1e-6)


@given(support.small_trials(most=5))
def test_the_pvalue_matches_all_assignments(trial):
    outcomes = np.array(support.units(trial.treated) + support.units(trial.control))
    values = np.array(
        [
            t_by_hand(outcomes[list(chosen)], outcomes[others], len(trial.labels))
            for chosen, others in support.splits(trial.n, trial.n_treated)
        ]
    )
    assert studentized(trial).pvalue == pytest.approx(np.mean(values >= values[0] - 1e-9))


@STATISTICS
@given(STRATA, st.sampled_from([0.5, 0.8, 0.95]))
def test_the_interval_agrees_with_its_pvalue_and_the_effect_with_the_test(statistic, trial, level):
    estimate = studentized(trial, statistic=statistic, confidence=level)
    low, high = estimate.interval
    assert 0 <= low <= estimate.effect <= high <= 1
    assert low < high
    assert (not low <= 0.5 <= high) == (estimate.pvalue < 1 - level - 1e-9)
    z = oa.randomization_test(trial, statistic=statistic).z
    assert np.sign(round(estimate.effect - 0.5, 12)) == np.sign(round(z, 12))


@STATISTICS
def test_drawing_alike_strata_together_agrees_with_listing(statistic, monkeypatch):
    pair, block = oa.Trial([0, 1, 0], [1, 0, 0]), oa.Trial([1, 0, 1], [1, 1, 0])
    parts = [*[pair] * 4, oa.Trial([1, 0, 0], [0, 1, 0]), block, block, ([0, 0, 2], [0, 0, 0])]
    trial = oa.StratifiedTrial(dict(enumerate(parts)))
    listed = studentized(trial, statistic=statistic)
    monkeypatch.setattr(StudentizedNull, "usual_method", "monte-carlo")
    drawn = studentized(trial, statistic=statistic)
    assert (listed.draws, drawn.draws) == (0, 200_000)
    assert abs(drawn.pvalue - listed.pvalue) < 4 * drawn.pvalue_standard_error


def test_the_observed_assignment_counts_among_the_draws():
    estimate = studentized(oa.trials.STREPTOMYCIN_BY_CONDITION)  # no draw is as extreme
    assert estimate.draws > 0
    assert estimate.pvalue == pytest.approx(1 / (estimate.draws + 1))


def test_unevenly_allocated_strata_estimate_as_they_test():
    parts = oa.Trial([20, 80], [50, 50]), oa.Trial([290, 110], [2, 8])
    trial = oa.StratifiedTrial(dict(enumerate(parts)))
    differences, weights = [0.8 - 0.5, 110 / 400 - 0.8], [100 * 100 / 200, 400 * 10 / 410]
    estimate = studentized(trial)
    assert estimate.effect == pytest.approx(0.5 + np.average(differences, weights=weights) / 2)
    assert estimate.interval[0] > 0.5 > oa.estimate_effect(trial, method="neyman").effect


def test_van_elterens_effect_averages_those_of_the_strata():
    trial = oa.trials.STREPTOMYCIN_BY_CONDITION
    parts = trial.strata.values()
    expected = np.average(
        [part.marginals.mann_whitney_effect for part in parts],
        weights=[part.n_treated * part.n_control / (part.n + 1) for part in parts],
    )
    assert studentized(trial, statistic="van-elteren").effect == pytest.approx(expected)


@pytest.mark.parametrize("method", ["neyman", "studentized"])
def test_matched_pairs_get_about_the_jackknifes_error(method):
    pairs = np.array([(y + up, y) for y, up, _ in product(range(6), (0, 1), range(4))])
    trial = oa.StratifiedTrial(
        {i: oa.Trial.from_outcomes([t], [c], range(7)) for i, (t, c) in enumerate(pairs)}
    )
    left_out = [
        stats.mannwhitneyu(*np.delete(pairs, i, axis=0).T).statistic / 47**2 for i in range(48)
    ]
    error = np.std(left_out) * np.sqrt(47)
    estimate = oa.estimate_effect(trial, method=method, rng=0)
    assert estimate.standard_error == pytest.approx(error, rel=0.1)
    assert np.ptp(estimate.interval) == pytest.approx(2 * 1.96 * error, rel=0.3)


def test_a_small_trial_with_unequal_spreads():
    trial = oa.Trial.from_outcomes([1, 1, 1, 2], [2, 3, 3, 3, 4, 4, 4, 5, 5])
    assert studentized(trial).interval == pytest.approx((0, 0.43), abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("sampled", [True, False])
@pytest.mark.parametrize(
    "name",
    ["60 + 30, lumpy", "40 close pairs", "10 blocks of four", "15 + 45, unequal spreads"],
)
def test_both_intervals_cover(name, sampled):
    shares, _ = coverage.coverage(coverage.DESIGNS[name], sampled=sampled, trials=600, draws=199)
    assert min(shares) >= 0.93


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "wald"}, "method must be"),
        ({"statistic": "van-elteren", "method": "neyman"}, "studentized"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        oa.estimate_effect(oa.trials.ARTHRITIS, **options)


@pytest.mark.parametrize(
    ("n1", "n0", "risks", "expected"),
    [(30, 90, (0.07, 0.005), 0.999), (10, 30, (0.22, 0.02), 0.992), (60, 15, (0.002, 0.13), 0.992)],
)
def test_few_events_in_the_smaller_arm_are_covered(n1, n0, risks, expected):
    covered = coverage.exact_coverage([(n1, n0)], [risks], coverage.studentized_difference)
    assert covered == pytest.approx(expected, abs=1e-3)


def test_coarse_steps_are_allowed_for():
    risks = [(0.005, 0.98)]  # where coverage is least without the allowance, at 91.1%
    assert coverage.exact_coverage([(20, 20)], risks, coverage.studentized_difference) >= 0.94


def test_an_arm_with_no_events_may_have_as_many_as_wilson_allows():
    most = stats.binomtest(0, 30).proportion_ci(method="wilson").high
    assert studentized(oa.Trial([0, 30], [0, 90])).interval[0] == pytest.approx(0.5 - most / 2)
    assert studentized(oa.Trial([0, 90], [0, 30])).interval[1] == pytest.approx(0.5 + most / 2)


@pytest.mark.parametrize(
    ("treated", "control", "warned"),
    [
        ([2, 3], [15, 15], True),
        ([15, 15], [2, 3], True),
        ([2, 3], [5, 5], False),
        ([5, 6], [30, 30], False),
    ],
)
def test_a_small_arm_beside_a_large_one_gets_a_caveat(treated, control, warned):
    shown = repr(studentized(oa.Trial(treated, control)))
    assert ("One arm has only 5 patients, against 30" in shown) == ("narrow" in shown) == warned


def test_pairs_near_the_ceiling_are_covered():
    design = coverage.DESIGNS["15 lumpy pairs, large effect"]
    assert coverage.coverage(design, sampled=True, trials=300, draws=199)[0][1] >= 0.94
