"""The statistics that a study may choose, against every assignment of a few units."""

import math
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ordalt as oa
from ordalt.engine.nulls.statistics import BestCut
from ordalt.inference.neyman import measure, observed
from ordalt.inference.studentized import Studentized
from tests import support
from tests.support import SCORES, TAILS, small_designs, small_trials, splits, turned, units


def studentized_of(treated, control, size):
    """Written from the manual, pair by pair, with half a unit added at each end of the scale."""

    def beats(a, b):
        return Fraction(2 * (a > b) + (a == b), 2)

    def padded(arm):
        return [(y, Fraction(1)) for y in arm] + [(y, Fraction(1, 2)) for y in (0, size - 1)]

    def mean(arm, of):
        return sum(weight * of(y) for y, weight in padded(arm)) / (len(arm) + 1)

    def variance(arm, other):
        centre = mean(arm, lambda y: mean(other, lambda x: beats(y, x)))
        spread = mean(arm, lambda y: (mean(other, lambda x: beats(y, x)) - centre) ** 2)
        return spread / max(len(arm) - 1, 1)

    gap = sum(beats(t, c) for t in treated for c in control) / (len(treated) * len(control))
    gap, edge = gap - Fraction(1, 2), Fraction(1, 2 * (len(treated) + len(control) + 2))
    effect = min(max(mean(treated, lambda t: mean(control, lambda c: beats(t, c))), edge), 1 - edge)
    both = variance(treated, control) + variance(control, treated)
    return gap * abs(gap) * 4 * effect * (1 - effect) / both  # the signed square, which is exact


def best_cut_of(tail):
    def signed_square(treated, control):
        n1, n0, squares = len(treated), len(control), []
        for cut in sorted(set(treated + control))[1:]:
            a, b = (sum(y >= cut for y in arm) for arm in (treated, control))
            gap = Fraction(a, n1) - Fraction(b, n0)
            variance = Fraction((a + b) * (n1 + n0 - a - b), (n1 + n0 - 1) * n1 * n0)
            squares.append(turned(gap * abs(gap) / variance, tail))
        return max(squares, default=0) * (-1 if tail == "less" else 1)

    return signed_square


def by_hand(name, tail, size):
    return best_cut_of(tail) if name == "best-cut" else lambda t, c: studentized_of(t, c, size)


@pytest.mark.parametrize("name", ["studentized", "best-cut"])
@settings(max_examples=40)
@given(small_trials(most=4), st.sampled_from(TAILS))
def test_the_pvalue_is_that_of_all_assignments(name, trial, tail):
    arms, statistic = (
        (units(trial.treated), units(trial.control)),
        by_hand(name, tail, len(trial.labels)),
    )
    found = oa.randomization_test(trial, statistic=name, alternative=tail)
    assert found.method == "exact"
    assert found.pvalue == pytest.approx(float(support.pvalue_by_listing(*arms, tail, statistic)))
    assert found.statistic * abs(found.statistic) == pytest.approx(float(statistic(*arms)))


@pytest.mark.parametrize("name", ["studentized", "best-cut"])
@settings(max_examples=12)
@given(small_designs().filter(lambda design: design[0].n <= 7), st.sampled_from(TAILS))
def test_the_power_is_that_of_all_assignments(name, design, tail):
    population, n_treated = design
    statistic = by_hand(name, tail, len(population.labels))
    expected = support.power_by_listing(population, n_treated, 0.3, tail, statistic)
    found = oa.power(population, n_treated, alpha=0.3, alternative=tail, statistic=name)
    assert found.power == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("tail", TAILS)
def test_the_walk_of_the_best_cut_agrees_with_listing_in_larger_trials(tail):
    rng, statistic = np.random.default_rng(3), BestCut(tail)
    treated = rng.multinomial(45, [0, 0.1, 0.3, 0.02, 0.58], 25)
    control = rng.multinomial(20, [0, 0.25, 0.3, 0.02, 0.43], 25)
    trials = [oa.Trial(*arms) for arms in zip(treated, control, strict=True)]
    pvalues = []
    for trial in trials:
        null = oa.null_distribution(trial, statistic="best-cut", alternative=tail)
        extreme = turned(null.values, tail) >= turned(null.observed, tail) - 1e-9
        pvalues.append(oa.randomization_test(trial, statistic="best-cut", alternative=tail).pvalue)
        assert pvalues[-1] == pytest.approx(null.probabilities[extreme].sum(), abs=1e-12)
    for level in (0.05, 0.3, 0.9):
        below = statistic.exactly_below(treated, control, tail, level)
        assert below.tolist() == [pvalue < level for pvalue in pvalues]


@pytest.mark.parametrize("name", ["studentized", "best-cut"])
@given(small_trials())
def test_swapped_arms_and_a_reversed_scale_each_turn_the_tail(name, trial):
    def pvalue(treated, control, tail):
        return oa.randomization_test(
            oa.Trial(treated, control), statistic=name, alternative=tail
        ).pvalue

    expected = pytest.approx(pvalue(trial.treated, trial.control, "greater"))
    assert pvalue(trial.control, trial.treated, "less") == expected
    assert pvalue(trial.treated[::-1], trial.control[::-1], "less") == expected


@given(small_trials(most=40))
def test_the_quick_studentized_statistic_is_the_intervals_own(trial):
    found = measure(observed(trial.treated[None], trial.control[None]), "mann-whitney")
    expected = 2 * (found.effect[0] - 0.5) * math.sqrt(found.precision[0])
    assert Studentized().values(trial.treated, trial.control) == pytest.approx(expected, abs=1e-12)


PAIRS = oa.StratifiedTrial({k: oa.Trial(np.eye(3)[k % 3], np.eye(3)[k % 2]) for k in range(9)})


@pytest.mark.parametrize("trial", [oa.trials.ALTEPLASE, oa.trials.ARTHRITIS_BY_SEX, PAIRS])
def test_the_studentized_test_is_the_one_that_the_interval_inverts(trial):
    test, estimate = (
        oa.randomization_test(trial, statistic="studentized"),
        oa.estimate_effect(trial),
    )
    assert test.pvalue == pytest.approx(estimate.pvalue, rel=1e-9)
    assert test.draws == estimate.draws
    assert test.rejects() == (not estimate.interval[0] <= 0.5 <= estimate.interval[1])


def test_the_studentized_test_is_near_scipys_brunner_munzel_in_a_large_trial():
    trial = oa.Trial([90, 20, 25, 30, 135], [60, 200, 330, 200, 110])
    expected = stats.brunnermunzel(units(trial.treated), units(trial.control)).pvalue
    found = oa.randomization_test(trial, statistic="studentized")
    assert found.pvalue == pytest.approx(expected, abs=0.01)
    assert oa.randomization_test(trial).pvalue < expected / 3


def stratified_pvalue(parts, tail, statistic):
    """`statistic` takes each stratum's two arms."""
    arms = [(units(part.treated), units(part.control)) for part in parts]
    deals = [
        [
            tuple(tuple((t + c)[i] for i in side) for side in split)
            for split in splits(len(t + c), len(t))
        ]
        for t, c in arms
    ]
    values = [turned(statistic(each), tail) for each in product(*deals)]
    return sum(value >= turned(statistic(arms), tail) for value in values) / len(values)


@given(
    st.lists(small_trials(size=4, most=3), min_size=2, max_size=3),
    st.sampled_from(TAILS),
    st.sampled_from([None, 1, 2, 3]),
)
@settings(max_examples=40)
def test_any_scores_within_strata_are_tested_over_all_assignments(parts, tail, cut):
    scores = SCORES[:4] if cut is None else [int(j >= cut) for j in range(4)]

    def difference(arms):
        weights = [Fraction(len(t) * len(c), len(t + c)) for t, c in arms]
        means = [[Fraction(sum(scores[y] for y in arm), len(arm)) for arm in each] for each in arms]
        return sum(w * (a - b) for w, (a, b) in zip(weights, means, strict=True)) / sum(weights)

    test = (
        {"statistic": f"cut:{cut}"} if cut else {"statistic": "mean-difference", "scores": scores}
    )
    found = oa.randomization_test(
        oa.StratifiedTrial(dict(enumerate(parts))), alternative=tail, **test
    )
    assert found.method == "exact"
    assert found.pvalue == pytest.approx(stratified_pvalue(parts, tail, difference))
    arms = [(units(part.treated), units(part.control)) for part in parts]
    assert found.statistic == pytest.approx(float(difference(arms)))


@settings(max_examples=10)
@given(st.lists(small_trials(size=3, most=2), min_size=2, max_size=2), st.sampled_from(TAILS))
def test_the_studentized_test_within_strata_is_over_all_assignments(parts, tail):
    def statistic(arms):
        counts = np.array([[np.bincount(arm, minlength=3) for arm in each] for each in arms])
        found = measure(observed(counts[:, 0], counts[:, 1]), "mann-whitney")
        return round((found.effect[0] - 0.5) * math.sqrt(found.precision[0]), 10)

    trial = oa.StratifiedTrial(dict(enumerate(parts)))
    found = oa.randomization_test(trial, statistic="studentized", alternative=tail)
    assert found.pvalue == pytest.approx(stratified_pvalue(parts, tail, statistic))


def test_a_cut_within_large_strata_is_the_exact_cochran_mantel_haenszel_test():
    rng, law, total = np.random.default_rng(1), np.ones(1), 0
    parts = [
        oa.Trial(
            rng.multinomial(n1, [0.3, 0.2, 0.2, 0.3]), rng.multinomial(n0, [0.3, 0.25, 0.2, 0.25])
        )
        for n1, n0 in [(400, 380), (90, 260), (35, 12), (700, 650), (3, 5)]
    ]
    for part in parts:
        events, total = (part.treated + part.control)[2:].sum(), total + part.treated[2:].sum()
        law = np.convolve(
            law, stats.hypergeom(part.n, events, part.n_treated).pmf(range(events + 1))
        )
    trial = oa.StratifiedTrial(dict(enumerate(parts)))
    found = oa.randomization_test(trial, statistic="cut:2", alternative="greater")
    assert (found.method, found.pvalue) == ("exact", pytest.approx(law[total:].sum(), rel=1e-8))


@pytest.mark.parametrize("name", ["chi-square", "kolmogorov-smirnov", "best-cut", np.subtract])
def test_what_cannot_be_stratified_is_refused_by_name(name):
    with pytest.raises(
        ValueError, match=f"'{getattr(name, '__name__', name)}' has no test within.*cut:K"
    ):
        oa.randomization_test(oa.trials.ARTHRITIS_BY_SEX, statistic=name)


def test_scores_that_seem_to_be_in_the_wrong_order_are_refused_unless_given_by_label():
    def test(scores, **options):
        trial = oa.trials.ARTHRITIS
        return oa.randomization_test(trial, statistic="mean-difference", scores=scores, **options)

    with pytest.raises(ValueError, match=r"“None”, the highest.*scores None=0,Some=0\.7,Marked=1;"):
        test([1, 0.7, 0])
    rising = test({"Marked": 1, "None": 0, "Some": 0.3})
    assert rising == test([0, 0.3, 1])
    falling = test({"None": 1, "Some": 0.7, "Marked": 0})
    assert (falling.pvalue, falling.statistic) == pytest.approx((rising.pvalue, -rising.statistic))
    assert test([2, 1, 0]).pvalue == pytest.approx(test([0, 1, 2]).pvalue)
    with pytest.raises(ValueError, match=r"one-sided.*changing their signs"):
        test([2, 1, 0], alternative="greater")
    with pytest.raises(ValueError, match="categories are 'None', 'Some', 'Marked'"):
        test({"None": 0, "Marked": 1})
