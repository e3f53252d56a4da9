"""The rule at a margin, and plans for it."""

import numpy as np
import pytest
from hypothesis import given
from scipy import stats

import ordalt as oa
from ordalt.display import describe
from ordalt.toolkit.planning.wald import fit_tables
from tests import support

ARTCAT, *FIXED = support.reference("protocols")["noninferiority"]


@given(support.small_trials(most=30))
def test_the_stacked_fit_is_the_reports_fit(trial):
    log_odds, variance = fit_tables(trial.treated[None], trial.control[None])[:, 0]
    limits = np.exp(log_odds + stats.norm.ppf([0.025, 0.975]) * np.sqrt(variance))
    assert limits == pytest.approx(oa.odds_ratio(trial).interval, rel=5e-3, nan_ok=True)


def test_artcats_example():
    plan = oa.plan(ARTCAT["control"], margin=ARTCAT["margin"], power=0.8)
    assert plan.nearby.loc["1 (as planned)", 0.8] == ARTCAT["n"]
    found = plan.to_dict()
    assert found["n"] == found["recommended"]["n"] == pytest.approx(ARTCAT["n"], rel=0.03)
    assert 0.8 <= found["recommended"]["power"] < 0.81
    assert found["noninferiority"]["false_claims"] == pytest.approx(0.025, abs=0.002)
    assert plan.warnings == []


@pytest.mark.parametrize("row", FIXED)
def test_the_reference_powers(row):
    plan = oa.plan(row["control"], **{key: row[key] for key in ("odds_ratio", "margin", "n")})
    assert plan.design.power == pytest.approx(row["power"], abs=0.006)


@pytest.mark.parametrize("tail", ["two-sided", "greater"])
def test_the_power_is_that_of_the_rule_that_analyze_applies(tail):
    """Every table of a small binary trial, some of which have no odds ratio."""
    chances = {"power": (0.8, 0.7), "false_claims": (7 / 17, 0.7)}  # odds ratios 12/7 and 0.3
    expected = dict.fromkeys(chances, 0.0)
    for good, others in np.ndindex(13, 7):
        trial = oa.Trial([12 - good, good], [6 - others, others])
        if oa.analyze(trial, margin=0.3, alpha=0.1, alternative=tail).noninferiority.shown:
            for name, shares in chances.items():
                expected[name] += stats.binom.pmf([good, others], [12, 6], shares).prod()
    options = {"n": 18, "treated_share": "2:1", "alpha": 0.1, "alternative": tail}
    plan = oa.plan([0.3, 0.7], treated=[0.2, 0.8], margin=0.3, **options)
    found = {"power": plan.design.power, "false_claims": plan.noninferiority.false_claims}
    assert found == pytest.approx(expected, abs=0.005)


def test_too_many_false_claims_are_warned_of():
    plan = oa.plan([0.03, 0.97], margin=0.25, n=330, treated_share="10:1")
    assert plan.noninferiority.false_claims > 0.03
    assert "clearly above the 2.5% allowed" in plan.warnings[0]
    assert "more equal arms" in plan.warnings[0]
    equal = oa.plan([2, 98], margin=0.25, odds_ratio=2, n=814).warnings[0]
    assert "clearly above" in equal and "arms" not in equal


def test_a_size_that_is_set_by_trials_with_no_events_says_so():
    plan = oa.plan([0.1, 0.9], margin=0.8, odds_ratio=20)
    no_events = float(plan.marginals.treated[1]) ** plan.design.n_treated
    assert plan.to_dict()["no_odds_ratio"] == pytest.approx(no_events, abs=0.003)
    assert "larger assumed effect can need a larger trial" in plan.warnings[-1]
    assert plan.warnings[-1] in describe.size(plan).text
    assert describe.nearby(plan).rows == ()
    assert "Make a plan for each" in repr(describe.nearby(plan))


@pytest.mark.parametrize(
    ("alpha", "tail", "confidence"),
    [(0.025, "two-sided", 0.975), (0.025, "greater", 0.95), (0.05, "greater", 0.9)],
)
def test_the_plan_and_the_analysis_name_the_same_confidence(alpha, tail, confidence):
    options = {"alpha": alpha, "alternative": tail, "margin": 0.75}
    plan, trial = oa.plan([1, 1], n=240, **options), oa.Trial([30, 40, 50], [35, 40, 45])
    assert plan.to_dict()["noninferiority"]["confidence"] == confidence
    words = describe.size(plan).text
    assert f"{100 * confidence:g}% Wald interval for the unadjusted" in words
    assert oa.analyze(trial, **options).model == oa.odds_ratio(trial, confidence=confidence)
    assert oa.analyze(trial, confidence=confidence, **options).confidence == confidence
    with pytest.raises(ValueError, match=f"contradicts.*judge at {100 * confidence:g}%.*--alpha"):
        oa.analyze(trial, confidence=0.8, **options)


def test_a_stricter_alpha_is_a_stricter_verdict():
    verdicts = [oa.analyze(oa.trials.ALTEPLASE, margin=0.95, alpha=a) for a in (0.05, 0.01)]
    assert [each.noninferiority.shown for each in verdicts] == [True, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"margin": 1.33}, "reciprocal, 0.7519"),
        ({"margin": 1}, "between 0 and 1"),
        ({"margin": 0}, "between 0 and 1"),
        ({"margin": 0.8, "odds_ratio": 0.8}, "not above the margin"),
        ({"margin": 0.999}, "more than 100,000"),
        ({"margin": 0.8, "association": 0.5}, "for sampled patients"),
        ({"margin": 0.8, "alternative": "less"}, "for sampled patients"),
    ],
)
def test_a_plan_that_cannot_be_made(options, message):
    with pytest.raises(ValueError, match=message):
        oa.plan([0.3, 0.3, 0.4], **options)
