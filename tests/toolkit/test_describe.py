"""Each sentence of the two reports, held to the numbers beside it."""

import re
from itertools import product

import numpy as np
import pytest

import ordalt as oa
from ordalt.display import describe, plots
from tests.support import TAILS, with_covariates

BORDERLINE = [12, 16, 22], [21, 16, 13]
TABLES = [
    BORDERLINE,
    ([14, 16, 20], [20, 16, 14]),
    ([0, 70, 0], [6, 0, 3]),
    ([2, 8, 20], [9, 12, 9]),
]


def trials():
    for (treated, control), harm, stratified in product(TABLES, (False, True), (False, True)):
        arms = np.array([control, treated] if harm else [treated, control])
        halves = {"a": oa.Trial(*arms // 2), "b": oa.Trial(*(arms - arms // 2))}
        yield oa.StratifiedTrial(halves) if stratified else oa.Trial(*arms)


@pytest.mark.parametrize("trial", list(trials()), ids=range(16))
def test_the_test_and_the_interval_are_said_to_disagree_just_when_they_do(trial):
    for confidence in (0.9, 0.95, 0.99):
        estimate = oa.analyze(trial, confidence=confidence).estimate
        low, high = estimate.interval
        for tail, alpha in product(TAILS, (0.01, 0.025, 0.05)):
            analysis = oa.analyze(trial, alternative=tail, alpha=alpha, confidence=confidence)
            vars(analysis)["estimate"] = estimate  # the slow part, which no tail or α changes
            rejects, words = analysis.test.pvalue < alpha, describe.effect(analysis).text
            benefit, harm = low > 0.5, high < 0.5
            against = {"greater": harm, "less": benefit, "two-sided": False}[tail]
            claims = {
                "The test rejects but the interval includes 0.5": rejects and not (benefit or harm),
                "leaves out 0.5 but the test does not": (benefit or harm)
                and not (rejects or against),
                "only for benefit, but the interval shows harm": against and harm,
                "only for harm, but the interval shows benefit": against and benefit,
                "allows either arm to be the better": not (benefit or harm),
                "favours “Treated”": estimate.effect > 0.5,
                "two-sided p ": tail != "two-sided",
            }
            assert {claim: claim in words for claim in claims} == claims, (tail, alpha, confidence)
            assert ("it rejects" in describe.test(analysis).text) == rejects
            if "while the test is" in words:  # the levels are blamed, so matching them must mend it
                matching = (1 - confidence) / (1 if tail == "two-sided" else 2)
                assert (matching > alpha) != rejects


def test_a_one_sided_test_at_half_the_level_agrees_with_the_interval():
    analysis = oa.analyze(oa.Trial(*BORDERLINE), alternative="greater", alpha=0.025)
    assert (analysis.test.pvalue < 0.025, analysis.estimate.interval[0] > 0.5) == (True, True)
    assert "because" not in describe.effect(analysis).text


@pytest.mark.parametrize("tail", TAILS)
def test_only_a_two_sided_pvalue_can_mean_either(tail):
    trial = with_covariates(np.arange(12) % 2, [0, 1, 2, np.nan] * 3)
    words = repr(describe.missing(oa.analyze(trial, alternative=tail)))
    assert ("can mean harm" in words) == (tail == "two-sided")


@pytest.mark.parametrize(
    ("treated", "control", "margin", "shown", "meaning"),
    [
        ([100, 100, 100], [100, 100, 100], 0.7, True, ""),
        ([10, 10, 10], [10, 10, 10], 0.7, False, "does not show that treatment is inferior"),
        (
            [1200, 1000, 800],
            [1000, 1000, 1000],
            0.6,
            True,
            "seems worse, but by less than the margin",
        ),
        ([120, 100, 80], [80, 100, 120], 0.6, False, "seems worse, but perhaps within the margin"),
        ([200, 70, 30], [100, 100, 100], 0.8, False, "whole interval lies below"),
    ],
)
def test_the_verdict_at_a_margin(treated, control, margin, shown, meaning):
    analysis = oa.analyze(oa.Trial(treated, control), margin=margin)
    words, lower = describe.noninferiority(analysis).text, oa.odds_ratio(analysis.trial).interval[0]
    expected = {"margin": margin, "lower_limit": lower, "shown": shown, "doubts": []}
    assert (analysis.to_dict()["noninferiority"], lower > margin) == (expected, shown)
    assert words.startswith(
        "Non-inferiority is shown." if shown else "Non-inferiority is not shown."
    )
    assert meaning in words
    pasted = f"Results. Non-inferiority was {'shown' if shown else 'not shown'}: "
    assert pasted in describe.results(analysis).text
    if analysis.test.pvalue > 0.05:
        assert "nor that it is no worse" in describe.test(analysis).text
    low, high = plots.against_margin(analysis).figure.axes[0].get_xlim()
    assert low < min(margin, lower) and analysis.model.interval[1] < high


def test_without_an_odds_ratio_there_is_no_verdict():
    words = describe.noninferiority(oa.analyze(oa.Trial([0, 0, 9], [4, 5, 0]), margin=0.8)).text
    assert "no verdict" in words and "separation" in words


def wherever_the_verdict_is(analysis):
    shown = analysis, describe.noninferiority(analysis), describe.results(analysis)
    return map(repr, [*shown, plots.against_margin(analysis), analysis.to_dict()["noninferiority"]])


@pytest.mark.parametrize(
    ("treated", "control", "harm"),
    [
        ([90, 60, 150], [45, 165, 90], "; “0” 30% on treatment against 15%)"),
        ([15, 225, 60], [90, 90, 120], "; “1” or worse 80% on treatment against 60%)"),
        ([15, 165, 120], [90, 90, 120], ")"),
    ],
)
def test_a_verdict_from_a_rejected_model_names_the_harm(treated, control, harm):
    for words in wherever_the_verdict_is(oa.analyze(oa.Trial(treated, control), margin=0.8)):
        assert f"proportional odds was rejected (p < 0.001{harm}" in words


def test_missing_outcomes_can_overturn_the_verdict():
    outcome = np.where(np.arange(600) % 11 == 0, np.nan, np.arange(600) % 3)
    analysis = oa.analyze(with_covariates(np.arange(600) % 2, outcome), margin=0.7)
    for words in wherever_the_verdict_is(analysis):
        assert "failed with all missing outcomes against treatment" in words
    assert [row[-1] for row in describe.missing(analysis).rows] == ["not shown", "shown"]


def test_the_adjusted_results_lead_and_the_unadjusted_follow():
    rng = np.random.default_rng(3)
    treated, age, sex = np.arange(80) % 2, rng.normal(size=80), rng.choice(["f", "m"], 80)
    outcome = np.digitize(2 * age + treated + rng.logistic(size=80), [-1, 1])
    analysis = oa.analyze(with_covariates(treated, outcome, age=age, sex=sex), margin=0.8)
    parts = describe.effect, describe.odds_ratio, describe.covariates
    adjusted, words = analysis.adjusted, " ".join(part(analysis).text for part in parts)
    effects = f"probability {adjusted.effect:.3f}.*Unadjusted.*{analysis.estimate.effect:.3f}"
    ratios = (
        f"is {adjusted.odds_ratio:.2f}.*Without the covariates.*{analysis.model.odds_ratio:.2f}"
    )
    assert re.search(f"{effects}.*{ratios}.*differ in meaning", words)
    assert "“age” as numbers" in words and "“sex” are taken as categories" in words
    assert analysis.noninferiority.lower_limit == adjusted.odds_ratio_interval[0]
    assert f"is {2 * adjusted.effect - 1:.3f} (95% CI" in words


def test_a_constant_covariate_is_no_adjustment():
    arms, outcome = np.arange(40) % 2, np.arange(40) % 3
    idle, plain = (
        oa.analyze(with_covariates(arms, outcome, **x), margin=0.8) for x in ({"c": 7}, {})
    )
    for part in ("test", "effect", "odds_ratio", "noninferiority", "results", "test_in_full"):
        assert repr(getattr(describe, part)(idle)) == repr(getattr(describe, part)(plain))
    assert "djusted" not in f"{idle} {describe.scope(idle)}"


def test_a_reversal_is_called_one():
    cells = {(1, 0, 0): 8, (1, 0, 1): 1, (1, 1, 0): 9, (1, 1, 1): 22}
    cells |= {(0, 0, 0): 22, (0, 0, 1): 6, (0, 1, 0): 2, (0, 1, 1): 10}
    treated, mild, outcome = np.repeat(list(cells), list(cells.values()), axis=0).T
    analysis = oa.analyze(with_covariates(treated, outcome, mild=mild))
    assert analysis.adjusted.odds_ratio < 1 < analysis.model.odds_ratio
    for part in (describe.effect, describe.odds_ratio, describe.results):
        assert "revers" in part(analysis).text and "further from 1" not in part(analysis).text


@pytest.mark.parametrize(
    ("odds_ratio", "tail", "kind"),
    [(0.4, "two-sided", "harm"), (2, "two-sided", "benefit"), (None, "less", "harm")],
)
def test_the_detectable_effect_is_on_the_side_of_the_assumed_one(odds_ratio, tail, kind):
    plan = oa.plan([0.15, 0.85], odds_ratio=odds_ratio, n=200, alternative=tail, progress=False)
    found = plan.to_dict()["detectable_odds_ratio"]
    shifted = oa.Marginals.from_odds_ratio([0.15, 0.85], found)
    assert 0.9 <= oa.superpopulation_power(shifted, 200, alternative=tail).power < 0.93
    assert (found < 1, f"smallest {kind}" in describe.size(plan).text) == (kind == "harm", True)
    words = describe.assumptions(plan).text
    assert ("Control dominates" in words, "Dominance fails" in words) == (kind == "harm", False)


def test_a_stratified_pilot_says_whom_it_used():
    pilot = oa.StratifiedTrial({**oa.trials.ARTHRITIS_BY_SEX.strata, "x": ([0, 6, 0], [0, 0, 0])})
    plan = oa.plan(pilot, progress=False)
    said = "90 participants (standardised over its strata, using the 84 in strata with both arms)"
    assert said in describe.assumptions(plan).text and said in describe.protocol(plan).text


@pytest.mark.parametrize("options", [{"odds_ratio": 4}, {"treated": [1, 2, 7]}, {"margin": 0.5}])
def test_a_protocol_says_nothing_twice_and_no_cell_is_raw(options):
    plan = oa.plan([4, 4, 2], progress=False, **options)
    words = describe.protocol(plan).text.split()
    phrases = [" ".join(words[i : i + 5]) for i in range(len(words) - 4)]
    assert [
        each for each in phrases if phrases.count(each) > 1 and "standard error" not in each
    ] == []
    text = " ".join(words)
    assert ("were assumed" in text, "patient" in text, len(words) <= 170) == (False, False, True)
    assert text.count("odds ratio ") == text.count("for a better outcome") + bool(plan.margin)
    assert not re.search(
        r"\de-\d|monte-carlo|nan", f"{plan} {describe.nearby(plan)} {plan.associations}"
    )
