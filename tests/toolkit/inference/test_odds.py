import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

import ordalt as oa
from tests import support
from tests.benchmarks import coverage

PUBLISHED = support.reference("effects")
STRATIFIED = [oa.trials.STREPTOMYCIN_BY_CONDITION, oa.trials.ARTHRITIS_BY_SEX]


def flat(fit):
    return [fit.odds_ratio, *fit.interval]


@pytest.mark.parametrize("row", PUBLISHED, ids=lambda row: row["name"])
def test_published_trials(row):
    trial = oa.Trial(row["treated"], row["control"])
    fit = oa.odds_ratio(trial)
    assert flat(fit) == pytest.approx([row["odds_ratio"], *row["odds_ratio_interval"]], rel=1e-4)
    assert fit.proportional_odds_pvalue == pytest.approx(row["proportional_odds_pvalue"], abs=1e-4)
    cuts = oa.cut_effects(trial).cuts
    found = np.array([[cut.risk_difference, *cut.risk_difference_interval] for cut in cuts])
    assert found == pytest.approx(np.array(row["risk_differences"]), abs=6e-5)


@pytest.mark.parametrize(("row", "trial"), list(zip(PUBLISHED, STRATIFIED, strict=False)))
def test_published_stratified_trials(row, trial):
    expected = [row["stratified_odds_ratio"], *row["stratified_odds_ratio_interval"]]
    assert flat(oa.odds_ratio(trial)) == pytest.approx(expected, rel=1e-4)


def test_the_stratified_check_agrees_with_a_general_optimiser():
    counts = np.array([[part.treated, part.control] for part in STRATIFIED[1].strata.values()])

    def least_deviance(cuts_by_arm, start):
        def deviance(theta):
            below = special.expit(cuts_by_arm(theta[1:]) - np.array([0, theta[0]])[:, None, None])
            return -2 * (counts * np.log(np.diff(below, prepend=0, append=1))).sum()

        return optimize.minimize(deviance, start, method="Nelder-Mead", tol=1e-8).fun

    common = least_deviance(lambda t: np.array([t[:2] - t[2], t[:2]]), [-1, 0.3, 1.2, 1.5])
    free = least_deviance(lambda t: t.reshape(2, 2), [-1, -1.2, -0.4, 0.4, 1.3])
    found = oa.odds_ratio(STRATIFIED[1]).proportional_odds_pvalue
    assert found == pytest.approx(stats.chi2.sf(common - free, 1), abs=1e-4)


@given(support.counts(4, 5), support.counts(4, 5))
def test_there_is_a_number_just_when_each_arm_beats_the_other_somewhere(treated, control):
    first, second = support.units(treated), support.units(control)
    fit = oa.odds_ratio(oa.Trial(treated, control))
    overlap = max(first) > min(second) and max(second) > min(first)
    assert math.isfinite(fit.odds_ratio) == overlap == (not fit.note)
    if overlap:
        assert oa.odds_ratio(oa.Trial(control, treated)).odds_ratio == pytest.approx(
            1 / fit.odds_ratio, rel=1e-3
        )


def test_strata_that_say_nothing_change_nothing():
    labels = STRATIFIED[1].labels
    extra = {
        "all well": oa.Trial([0, 0, 9], [0, 0, 9], labels=labels),
        "lone": ([1, 2, 0], [0] * 3),
    }
    padded = oa.StratifiedTrial(STRATIFIED[1].strata | extra)
    assert flat(oa.odds_ratio(padded)) == pytest.approx(
        flat(oa.odds_ratio(STRATIFIED[1])), rel=1e-4
    )


def test_pairs_get_a_sentence_but_still_have_odds_ratios_at_each_cut():
    won, lost = oa.Trial([0, 1], [1, 0]), oa.Trial([1, 0], [0, 1])
    pairs = oa.StratifiedTrial(dict(enumerate([won] * 30 + [lost] * 10)))
    assert math.isnan(oa.odds_ratio(pairs).odds_ratio)
    assert "strata average 2 units" in repr(oa.odds_ratio(pairs))
    (cut,) = oa.cut_effects(pairs).cuts
    assert (cut.odds_ratio, cut.risk_difference, cut.number_needed_to_treat) == (3, 0.5, 2)


def test_stratified_cuts_agree_with_statsmodels():
    cut = oa.cut_effects(STRATIFIED[1]).cuts[0]  # StratifiedTable of statsmodels 0.15
    assert [cut.odds_ratio, *cut.odds_ratio_interval] == pytest.approx(
        [5.969107, 2.149068, 16.579394]
    )


def test_numbers_needed_to_treat_are_rounded_up_and_say_which_way():
    assert "9 to help (6 to 29)" in repr(oa.cut_effects(oa.trials.ALTEPLASE))
    assert "12 to help (6 to help, ∞, 55 to harm)" in repr(oa.cut_effects(oa.trials.ALTEPLASE))
    reverse = oa.Trial(oa.trials.ALTEPLASE.control, oa.trials.ALTEPLASE.treated)
    assert "9 to harm (6 to 29)" in repr(oa.cut_effects(reverse))


def test_identical_strata_give_the_pooled_interval():
    part = oa.Trial([15, 0], [45, 0])
    (cut,) = oa.cut_effects(oa.StratifiedTrial({"a": part, "b": part})).cuts
    limits = [stats.binomtest(0, n).proportion_ci(method="wilson").high for n in (90, 30)]
    assert cut.risk_difference_interval == pytest.approx((-limits[0], limits[1]))


def test_pairs_get_about_the_interval_of_their_discordant_pairs():
    kinds = {(1, 1): 300, (1, 0): 60, (0, 1): 20, (0, 0): 420}
    pairs = [oa.Trial([1 - t, t], [1 - c, c]) for (t, c), n in kinds.items() for _ in range(n)]
    (cut,) = oa.cut_effects(oa.StratifiedTrial(dict(enumerate(pairs)))).cuts
    reach = 1.96 * math.sqrt(80 - 40**2 / 800) / 800
    assert cut.risk_difference_interval == pytest.approx((0.05 - reach, 0.05 + reach), abs=5e-4)


@given(st.lists(support.small_trials(size=3, most=4), min_size=2, max_size=5))
def test_a_stratified_difference_lies_in_its_interval_and_turns_with_the_arms(parts):
    turned = [oa.Trial(part.control, part.treated) for part in parts]
    cuts = [oa.cut_effects(oa.StratifiedTrial(dict(enumerate(x)))).cuts for x in (parts, turned)]
    for cut, other in zip(*cuts, strict=True):
        low, high = cut.risk_difference_interval
        assert -1 <= low <= cut.risk_difference <= high <= 1
        assert low < high
        assert other.risk_difference_interval == pytest.approx((-high, -low))


@pytest.mark.parametrize(
    ("strata", "risks", "expected"),
    [
        ([(15, 45)] * 2, [(0.055, 0.002)] * 2, 0.980),
        ([(10, 40)] * 2, [(0.3, 0.01)] * 2, 0.946),
        ([(5, 15), (20, 60)], [(0.12, 0.005), (0.03, 0.002)], 0.976),
        ([(30, 10), (10, 30)], [(0.002, 0.1), (0.002, 0.02)], 0.997),
        # The two worst cases that docs/trial-methods.md states
        ([(8, 60)] * 2, [(0.5, 0.002)] * 2, 0.929),
        ([(5, 40), (40, 5)], [(0.38, 0.002), (0.02, 0.002)], 0.918),
    ],
)
def test_the_stratified_difference_has_its_stated_coverage(strata, risks, expected):
    covered = coverage.exact_coverage(strata, risks, coverage.newcombe_difference)
    assert covered == pytest.approx(expected, abs=1e-3)
