import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ordalt as oa
from ordalt.common import formats
from ordalt.display import describe, plots
from ordalt.toolkit.inference.cuts import Cut, CutEffects
from tests import support


def summary(trial, pasted=False, **options):
    analysis = oa.analyze(trial, **options)
    parts = [describe.results] if pasted else [describe.scope, describe.test, describe.effect]
    return " ".join(part(analysis).text for part in parts)


def test_the_stroke_trial_gives_one_message():
    text = summary(oa.trials.ALTEPLASE)
    assert "p = 0.047" in text
    assert "0.501 to 0.625" in text
    assert "because" not in text


def test_harm_is_stated_as_plainly_as_benefit(tmp_path):
    texts = []
    for arms in (([1, 4, 15], [15, 4, 1]), ([15, 4, 1], [1, 4, 15])):
        path = support.write_patients(tmp_path / "trial.csv", oa.Trial(*arms))
        text = summary(oa.read_trial(path, arm="arm", outcome="result", treated="drug"))
        texts.append(re.sub(r"−?\d+\.\d+", "", text))
    assert texts[0].replace("favours “drug”", "favours “placebo”") == texts[1] != texts[0]


@pytest.mark.parametrize(
    ("trial", "options", "reason"),
    [
        (oa.Trial([0, 70, 0], [6, 0, 3]), {}, "a question for the interval"),
        (
            oa.trials.ALTEPLASE,
            {"alternative": "greater", "alpha": 0.02, "confidence": 0.95},
            "test is one-sided",
        ),
        (oa.trials.ALTEPLASE, {"confidence": 0.99}, "at the 99% level"),
    ],
)
def test_a_disagreement_is_explained(trial, options, reason):
    assert reason in summary(trial, **options)
    assert reason not in summary(trial, pasted=True, **options)


def test_strata_that_point_both_ways_are_named_as_such():
    parts = oa.Trial([20, 80], [50, 50]), oa.Trial([290, 110], [2, 8])
    trial = oa.StratifiedTrial(dict(enumerate(parts)))
    assert re.search("favours “Treated”.*the effect differs between strata", summary(trial))
    assert "strata disagreed" in summary(trial, pasted=True)


@given(st.floats(0.04, 0.06).filter(lambda p: abs(p - 0.05) > 1e-8))
def test_rounding_never_crosses_alpha(pvalue):
    shown = float(formats.p(pvalue).removeprefix("p = "))
    assert (shown - 0.05) * (pvalue - 0.05) > 0


@given(support.small_trials())
def test_no_small_trial_gets_a_wild_number(trial):
    text = summary(trial, pasted=True)
    assert not re.search(r"\b(nan|inf|None)\b|\d{7}", f"{text} {oa.cut_effects(trial)}")


def test_a_limit_just_past_zero_is_not_shown_as_zero():
    cut = Cut("good", 0.52, 0.5, 0.02, (-0.00004, 0.04), 1.1, (0.99, 1.2))
    assert "2.0 (−0.004 to 4.0)" in repr(CutEffects((cut,), 0.95, stratified=False))


def test_limits_that_meet_are_given_once():
    trial = oa.Trial([0, 0, 5], [2, 3, 0])
    text = describe.benefit(oa.analyze(trial)).text
    assert "help 100% of patients, and harm 0%." in text


def test_only_a_few_large_strata_are_shown_singly():
    pairs = oa.StratifiedTrial(dict(enumerate([oa.Trial([0, 1], [1, 0])] * 5 + [([1, 0], [0, 0])])))
    assert oa.analyze(pairs).strata == {}
    assert "With one arm only: “5”" in repr(describe.strata(oa.analyze(pairs)))
    assert len(oa.analyze(oa.trials.STREPTOMYCIN_BY_CONDITION).strata) == 3


@pytest.mark.parametrize(
    "trial", [oa.trials.LICORICE, oa.Trial([0, 9], [9, 0]), oa.Trial(range(101), range(101, 0, -1))]
)
def test_the_plot_of_cuts_holds_every_interval(trial):
    effects = oa.cut_effects(trial)
    low, high = plots.cut_odds_ratios(effects, oa.odds_ratio(trial)).figure.axes[0].get_xlim()
    assert not any(end < low or end > high for c in effects.cuts for end in c.odds_ratio_interval)


def test_the_band_is_the_papers_family_and_the_protocol_has_the_plans_numbers():
    plan = oa.plan([0.2] * 5, odds_ratio=2, step=50)
    size = plan.recommended
    independent = oa.calibrate(oa.independent(plan.marginals), size.checked_to)
    expected = oa.power(independent, method="asymptotic").power
    assert plan.band["greatest"].iloc[-1] == pytest.approx(expected, abs=0.003)

    text = describe.protocol(plan).text
    assert f"{size.n} participants" in text
    assert all(f"{power:.1%}" in text for power in (size.power, size.sampled_power))
    planned = describe.nearby(plan).rows[3]
    assert int(planned[3]) == pytest.approx(size.classical.happ, rel=0.02)
