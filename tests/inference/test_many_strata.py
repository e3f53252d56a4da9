from fractions import Fraction

import numpy as np
import pytest
from scipy import signal, stats

import ordalt as oa
from ordalt.inference import studentized
from tests import support

WON, LOST = oa.Trial([0, 1], [1, 0]), oa.Trial([1, 0], [0, 1])


@pytest.mark.parametrize("wins", [1030, 1150])
def test_thousands_of_pairs_give_the_sign_test(wins):
    pairs = oa.StratifiedTrial({i: WON if i < wins else LOST for i in range(2000)})
    truth = stats.binomtest(wins, 2000).pvalue
    assert oa.randomization_test(pairs).pvalue == pytest.approx(truth, rel=1e-8, abs=0)
    drawn = oa.randomization_test(pairs, method="monte-carlo", rng=0)
    assert abs(drawn.pvalue - truth) < 4 * drawn.standard_error


def test_hundreds_of_large_strata_do_not_underflow():
    trial = oa.StratifiedTrial(
        {i: oa.Trial([100 - i % 2, 100 + i % 2], [101, 99]) for i in range(300)}
    )
    law = np.ones(1)
    for part in trial.strata.values():
        good = part.treated[1] + part.control[1]
        law = signal.fftconvolve(law, stats.hypergeom.pmf(range(201), 400, good, 200))
    result = oa.randomization_test(trial, alternative="greater")
    assert (result.method, result.pvalue) == ("exact", pytest.approx(law[trial.treated[1] :].sum()))


def test_a_stratum_with_one_arm_counts_in_the_ranks_alone():
    site = oa.Trial([2, 4, 6], [6, 4, 2])
    trial = oa.StratifiedTrial({"big": site, "small": ([0, 0, 5], [0, 0, 0])})
    scores = support.rank_scores([8, 8, 13])
    ways, mean = support.ways_by_total([8, 8, 8], scores, 12), 4 * sum(scores)
    gap = abs(site.treated @ scores - mean)
    truth = Fraction(
        sum(n for total, n in ways.items() if abs(total - mean) >= gap), sum(ways.values())
    )
    assert oa.randomization_test(trial).pvalue == pytest.approx(float(truth))
    within = oa.randomization_test(trial, statistic="van-elteren")
    assert within.pvalue == pytest.approx(oa.randomization_test(site).pvalue)
    assert oa.estimate_effect(trial, method="neyman").effect == site.marginals.mann_whitney_effect
    with pytest.raises(ValueError, match="one arm only"):
        oa.randomization_test(trial.strata["small"])


def van_elteren_tail(trial, grid=400):
    """The two-sided p-value by direct convolution, with each stratum's values on a fine grid."""
    law, start, seen = np.ones(1), 0, 0
    for part in trial.strata.values():
        pooled = (part.treated + part.control).tolist()
        ways = support.ways_by_total(pooled, support.rank_scores(pooled), part.n_treated)
        places = np.rint(np.array(list(ways)) * grid / (part.n + 1)).astype(int)
        chances = np.bincount(places - places.min(), np.array(list(ways.values()), dtype=float))
        law, start = np.convolve(law, chances / chances.sum()), start + places.min()
        seen += part.treated @ support.rank_scores(pooled) * grid / (part.n + 1)
    return law[np.abs(start + np.arange(len(law))) >= abs(seen)].sum()


SHORT_SCALE = [0.1, 0.15, 0.2, 0.25, 0.3], [0.33, 0.27, 0.2, 0.13, 0.07]
LONG_SCALE = np.arange(1, 31) / 465, np.arange(30, 0, -1) / 465  # small steps leave only kurtosis


@pytest.mark.parametrize(
    ("shares", "strata", "arm", "seed"),
    [(SHORT_SCALE, 25, (1, 6), seed) for seed in range(6)]
    + [(LONG_SCALE, 8, (2, 7), seed) for seed in (1, 2)],
)
def test_the_stated_error_holds_far_out_in_the_tail_of_van_elterens_statistic(
    shares, strata, arm, seed
):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(*arm, strata)[:, None] + rng.integers(0, 2, (strata, 2))
    trial = oa.StratifiedTrial(
        {i: oa.Trial(*map(rng.multinomial, size, shares)) for i, size in enumerate(sizes)}
    )
    result = oa.randomization_test(trial, statistic="van-elteren", method="asymptotic")
    assert result.pvalue < 1e-3
    assert abs(result.pvalue - van_elteren_tail(trial)) < result.approximation_error


def test_students_t_stands_in_for_a_slow_lottery_and_says_so(monkeypatch):
    rng, shares = np.random.default_rng(0), np.full(101, 1 / 101)
    trial = oa.StratifiedTrial({i: oa.Trial(*rng.multinomial(3, shares, 2)) for i in range(160)})
    quick = oa.estimate_effect(trial, method="studentized")
    assert "Student's t stands in" in quick.caveat
    assert "large-sample form" in repr(quick)
    monkeypatch.setattr(studentized, "_MOST_CELLS_OF_A_DRAW", np.inf)
    drawn = oa.estimate_effect(trial, method="studentized", rng=0)
    assert (quick.draws, drawn.draws, drawn.caveat) == (0, 2000, "")
    assert abs(quick.pvalue - drawn.pvalue) < 3 * drawn.pvalue_standard_error
    assert quick.interval == pytest.approx(drawn.interval, abs=0.002)


def test_a_null_distribution_too_slow_to_draw_is_the_normal_curve():
    rng, shares = np.random.default_rng(0), np.full(40, 1 / 40)
    arms = ([rng.multinomial(20 + i % 30, shares) for _ in "tc"] for i in range(210))
    trial = oa.StratifiedTrial({i: oa.Trial(*each) for i, each in enumerate(arms)})
    null = oa.null_distribution(trial, statistic="van-elteren")
    drawn = oa.null_distribution(
        trial, statistic="van-elteren", method="monte-carlo", draws=1500, rng=0
    )
    assert (null.method, drawn.method) == ("asymptotic", "monte-carlo")
    below = np.interp(drawn.values, null.values, null.probabilities.cumsum())
    assert stats.kstest(below, "uniform").pvalue > 0.05
