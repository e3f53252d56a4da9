"""The Methods and Results that a paper would print."""

import re
from itertools import product

import numpy as np
import pytest

import ordalt as oa
from ordalt.display import describe
from ordalt.inference import studentized
from ordalt.toolkit.inference import adjusted
from tests.support import ROOT, with_covariates

CASES = ROOT / "tests" / "toolkit" / "reading" / "cases"


@pytest.fixture(autouse=True)
def few_draws(monkeypatch):
    monkeypatch.setattr(studentized, "_MOST_DRAWS", 2000)
    monkeypatch.setattr(adjusted, "_MOST_DRAWS", 20_000)


def doubtful_trial(covariates, strata, missing, n=300):
    """Treatment spreads the outcomes, so that the model is rejected; ages have gaps."""
    rng, treated = np.random.default_rng(0), np.arange(n) % 2
    arms = rng.choice(3, n, p=[0.3, 0.1, 0.6]), rng.choice(3, n, p=[0.15, 0.55, 0.3])
    outcome = np.where((np.arange(n) % 9 == 0) & missing, np.nan, np.where(treated, *arms))
    age = np.where(np.arange(n) % 17 == 0, np.nan, rng.normal(size=n))
    columns = {"age": age, "sex": rng.choice(["f", "m"], n), "weight": rng.normal(size=n)}
    sites = rng.integers(0, 3, n) if strata else None
    return with_covariates(treated, outcome, sites, **columns if covariates else {})


@pytest.mark.parametrize(
    ("covariates", "strata", "missing"), list(product([False, True], repeat=3))
)
def test_two_short_paragraphs_name_what_was_done(covariates, strata, missing):
    trial = doubtful_trial(covariates, strata, missing)
    for margin, tail in product([None, 0.8], ["two-sided", "greater"]):
        analysis = oa.analyze(trial, margin=margin, alternative=tail, rng=7)
        pasted = describe.results(analysis)
        methods, results = pasted.text.split("\n\n")
        assert len(pasted.text.split()) <= 170
        assert re.findall("<p.*?<b>(.*?)</b>", pasted._repr_html_()) == ["Methods.", "Results."]
        named = {
            "“result”": True,
            "McCullagh 1980": True,
            "“site”": strata,
            "“age”, “sex” and “weight”": covariates,
            "½ plus the arm's coefficient": covariates,
            "chance of outranking a control": True,
            "adjusted for the strata": strata and not covariates,
            "adjusted likewise": covariates,
            "Rosenbaum 2002": covariates,
            "Neubert and Brunner 2007": not covariates,
            "one-sided": tail == "greater",
            "above 0.8": bool(margin),
            "seed 7": bool(analysis.leading.test.draws or analysis.leading.estimate.draws),
        }
        assert {words: words in methods for words in named} == named
        first = "Non-inferiority was shown" if margin else "The Mann–Whitney effect was"
        assert results.startswith(f"Results. {first}")
        assert (
            f"was {analysis.leading.effect:.3f} ({90 if tail == 'greater' else 95}% CI" in results
        )
        assert f"{trial.treated.sum()} participants" in results and "patient" not in pasted.text
        assert ("17 and 17 more lacked outcomes" in results) == missing
        assert "proportional odds was rejected" in results


@pytest.mark.parametrize("margin", [None, 0.8])
def test_the_limit_holds_with_the_rarer_caveats_too(margin):
    trial = doubtful_trial(True, True, True, n=160)
    analysis = oa.analyze(trial, margin=margin, alternative="greater")
    object.__setattr__(analysis.adjusted.estimate, "caveat", "It may be too narrow.")
    object.__setattr__(analysis.estimate, "effect", 0.49)
    text = describe.results(analysis).text
    caveats = ["too narrow", "exaggerated", "reversed", "rejected", "against"]
    assert [each for each in caveats if each not in text] == []
    assert len(text.split()) <= 170


def test_a_plans_paragraph_is_as_short():
    pilot = oa.trials.STREPTOMYCIN_BY_CONDITION
    for options in ({"odds_ratio": 6}, {"margin": 0.5, "odds_ratio": 1.2}):
        plan = oa.plan(pilot, n=120, dropout=0.1, alternative="greater", rng=7, **options)
        text = describe.protocol(plan).text
        assert len(text.split()) <= 170
        assert ("seed 7" in text, "patient" in text) == (True, False)


def test_the_opening_says_that_deaths_double():
    levels = "Dead,Severe,Moderate,Good"
    trial = oa.read_trial(CASES / "crossing.csv", arm="arm", treated="surgery", levels=levels)
    analysis, clause = oa.analyze(trial), "“Dead” 20% on treatment against 10%"
    assert clause in describe.effect(analysis).text
    assert clause in describe.results(analysis).text
    assert re.search(r"Severe or better +80.0% +90.0%", repr(analysis.cuts))
    assert "Good or better" not in repr(analysis.cuts)
    with_margin = oa.analyze(trial, margin=0.8)
    opening = describe.noninferiority(with_margin).text + describe.effect(with_margin).text
    assert opening.count(clause) == 1


@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize(
    ("strata", "words"), [("severity", ", adjusted for the strata, {} 1.33"), (None, " {} 1.26")]
)
def test_an_odds_ratio_within_strata_is_called_adjusted(strata, words):
    options = {"outcome": "outcome", "levels": "Dead,Failure,Improved,Cured", "strata": strata}
    trial = oa.read_trial(CASES / "strata.csv", arm="arm", treated="short", **options)
    analysis = oa.analyze(trial, margin=0.67)
    assert f"better outcome{words.format('was')}" in describe.results(analysis).text
    assert f"odds ratio{words.format('is')}" in describe.noninferiority(analysis).text


@pytest.mark.parametrize(
    ("treated", "tail", "better"),
    [("steroid", "greater", "control"), ("placebo", "less", "treatment")],
)
def test_results_explain_a_clear_effect_beside_a_large_p_value(treated, tail, better):
    options = {"outcome": "gos", "levels": "Dead,Vegetative,Severe,Moderate,Good"}
    trial = oa.read_trial(CASES / "harm.csv", arm="arm", treated=treated, **options)
    text = describe.results(oa.analyze(trial, alternative=tail, alpha=0.025)).text
    assert f"favouring {better}; one-sided p > 0.99" in text


def test_results_name_no_winner_where_the_interval_holds_a_half():
    assert "favouring" not in describe.results(oa.analyze(oa.Trial([5, 5, 7], [6, 5, 6]))).text


@pytest.mark.parametrize("association", ["both", "comonotone", "countermonotone", 0.5])
def test_a_plan_credits_the_paper_with_its_own_tables_alone(association):
    plan = oa.plan([0.4, 0.4, 0.2], odds_ratio=6, n=40, association=association)
    assert ("Dasgupta" in describe.protocol(plan).text) == (association == 0.5)
