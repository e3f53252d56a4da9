"""The test, the effect and the odds ratio with covariates."""

import re
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import ordalt as oa
from ordalt.display import describe
from ordalt.outcomes.trial import compared_counts
from ordalt.toolkit.inference.adjusted import adjusted_effect, residual_test
from ordalt.toolkit.inference.odds import Patients, fit_odds
from ordalt.toolkit.inference.terms import make_terms
from tests import support
from tests.benchmarks import adjusted as benchmark
from tests.support import with_covariates

ARTHRITIS = support.ROOT / "docs" / "examples" / "arthritis_patients.csv"
COLUMNS = {"arm": "arm", "outcome": "improvement", "levels": ["None", "Some", "Marked"]}


def patients(n, seed=0):
    """The arm, a five-level outcome, and a covariate that predicts it."""
    rng = np.random.default_rng(seed)
    treated, x = rng.permutation(n) < n // 2, rng.normal(size=n).round(3)
    return treated, np.digitize(x + treated / 2 + rng.logistic(size=n), [-2, -0.5, 0.5, 2]), x


def fit(outcome, *columns):
    """The coefficients and residuals of the ridits' least-squares fit."""
    ridits, design = (stats.rankdata(outcome) - 0.5) / len(outcome), np.column_stack(columns)
    slopes = np.linalg.lstsq(design.astype(float), ridits, rcond=None)[0]
    return slopes, ridits - design @ slopes


@pytest.mark.parametrize("row", support.reference("protocols")["adjusted"])
def test_the_reference_values(row):
    options = {"covariates": row["covariates"], "strata": row.get("strata"), "treated": "drug"}
    found = oa.analyze(oa.read_trial(ARTHRITIS, **COLUMNS, **options)).adjusted
    for key in ("effect", "odds_ratio", "odds_ratio_interval"):
        assert getattr(found, key) == pytest.approx(row[key], abs=1e-4)
    assert found.pvalue == pytest.approx(row["pvalue"], abs=3 * found.standard_error)
    if "jackknife_interval" in row:  # which has one degree of freedom for each patient but one
        assert found.interval == pytest.approx(row["jackknife_interval"], abs=1e-3)


def test_the_top_level_is_adjusted_as_the_page_is():
    plain, found = (
        oa.analyze(oa.read_trial(ARTHRITIS, treated="drug", covariates=names, **COLUMNS)).to_dict()
        for names in (None, ["age", "sex"])
    )
    assert (plain["adjusted"], plain["unadjusted"], plain["noninferiority"]) == (None, None, None)
    assert found["unadjusted"].keys() == found["adjusted"].keys()
    for top, part in ((found, found["adjusted"]), (plain, found["unadjusted"])):
        top = top | {"interval": top["effect_interval"], "note": top["odds_ratio_note"]}
        assert part == {key: top[key] for key in part}
    assert (round(found["odds_ratio"], 2), round(plain["odds_ratio"], 2)) == (5.73, 4.8)


@pytest.mark.parametrize(
    "name",
    ["randomization_test", "null_distribution", "estimate_effect", "odds_ratio", "cut_effects"],
)
@pytest.mark.parametrize("strata", [None, "sex"])
def test_no_function_passes_over_covariates_in_silence(name, strata):
    options = {"treated": "drug", "strata": strata, **COLUMNS}
    trial, function = oa.read_trial(ARTHRITIS, covariates="age", **options), getattr(oa, name)
    with pytest.raises(ValueError, match=r"oa\.analyze\(trial\)\.adjusted.*trial\.unadjusted"):
        function(trial)
    expected = function(oa.read_trial(ARTHRITIS, **options))
    assert function(trial.unadjusted).to_dict() == expected.to_dict()


@pytest.mark.parametrize("tail", support.TAILS)
@pytest.mark.parametrize("sizes", [[(4, 6)], [(2, 3), (3, 2)]])
def test_every_assignment_gives_its_listed_pvalue_so_the_size_holds(sizes, tail):
    outcome = np.array([0, 0, 1, 3, 2, 1, 1, 3, 0, 2])
    x = np.array([1.5, 2, 2.5, 30, 4, 3, 1.5, 5, 0.5, 2])  # one outlier spoils the fit
    site = np.repeat(range(len(sizes)), [sum(size) for size in sizes])
    choices = [combinations(np.flatnonzero(site == s), n) for s, (n, _) in enumerate(sizes)]
    arms = [np.isin(range(10), sum(chosen, ())) for chosen in product(*choices)]
    residuals = fit(outcome, x, *(site == s for s in set(site)))[1]
    sums = np.array([support.turned(residuals[arm].sum(), tail) for arm in arms])

    analysis = oa.analyze(with_covariates(arms[0], outcome, site, x=x), alternative=tail)
    assert (analysis.adjusted.method, analysis.adjusted.standard_error) == ("exact", 0)
    others = (replace(analysis.terms, treated=arm) for arm in arms[1:])
    found = [
        analysis.adjusted.pvalue,
        *(residual_test(each, analysis.chosen, 4, tail, 0).pvalue for each in others),
    ]
    assert found == pytest.approx([np.mean(sums >= each - 1e-9) for each in sums])
    for alpha in (0.01, 0.05, 0.1, 0.2):
        assert alpha - 0.03 < np.mean(np.array(found) <= alpha + 1e-12) <= alpha


@given(st.integers(0, 1000), st.integers(1, 3))
def test_the_closed_form_is_the_jackknife(seed, strata):
    treated, outcome, x = patients(36, seed)
    site = np.argsort(np.argsort(treated, kind="stable")) % strata
    columns = np.column_stack([treated, x, *(site == s for s in range(strata))])
    others = np.array(
        [0.5 + fit(np.delete(outcome, i), np.delete(columns, i, 0))[0][0] for i in range(36)]
    )
    effect = 0.5 + fit(outcome, columns)[0][0]
    error = np.sqrt((1 - strata / 36) * 36 * special.logit(others).var())
    limits = stats.t.interval(0.95, 36 - strata - 2, special.logit(effect), error)
    trial = with_covariates(treated, outcome, site, x=x)
    found = adjusted_effect(
        *compared_counts(trial.unadjusted)[:2], make_terms(trial.covariates), 0.95
    )
    assert [found.effect, *found.interval] == pytest.approx([effect, *special.expit(limits)])


def test_a_large_trial_gets_a_labelled_approximation():
    treated, outcome, x = patients(6000)
    treated = np.random.default_rng(1).permutation(treated)
    found = oa.analyze(with_covariates(treated, outcome, x=x)).adjusted
    residuals = fit(outcome, np.ones(6000), x)[1]
    expected = stats.ttest_ind(residuals[treated], residuals[~treated]).pvalue
    assert (found.method, "error" in found.test.accuracy) == ("asymptotic", True)
    assert found.pvalue == pytest.approx(expected, abs=found.approximation_error)


def test_a_missing_covariate_drops_nobody():
    treated, outcome, x = patients(60)
    x[::7] = np.nan
    kind = np.where(np.arange(60) % 11 == 0, None, np.where(np.arange(60) % 3 == 0, "a", "b"))
    analysis = oa.analyze(with_covariates(treated, outcome, x=x, kind=kind))
    by_hand = treated, np.ones(60), np.nan_to_num(x), np.isnan(x), kind == "a", pd.isna(kind)
    assert analysis.trial.n == 60
    assert analysis.adjusted.effect == pytest.approx(0.5 + fit(outcome, *by_hand)[0][0])


def test_the_extremes_for_missing_outcomes_are_adjusted_too():
    treated, outcome, x = patients(60)
    lost = np.arange(60) % 9 == 0
    analysis = oa.analyze(with_covariates(treated, np.where(lost, np.nan, outcome), x=x))
    for name, (own, other) in {"against": (0, 4), "for": (4, 0)}.items():
        filled = np.where(lost, np.where(treated, own, other), outcome)
        expected = 0.5 + fit(filled, treated, np.ones(60), x)[0][0]
        assert analysis.extremes[name].adjusted.effect == pytest.approx(expected)


def test_idle_columns_are_named_and_change_nothing():
    treated, outcome, x = patients(40)
    analysis = oa.analyze(with_covariates(treated, outcome, x=x, same=7, twice=2 * x + 1))
    assert (
        analysis.adjusted.to_dict()
        == oa.analyze(with_covariates(treated, outcome, x=x)).adjusted.to_dict()
    )
    same, twice = analysis.warnings[-2:]
    assert "“same” was left out, as it is the same for everyone" in same
    assert "“twice” was left out" in twice and "collinear" in twice


def test_an_idle_covariate_alone_leaves_the_unadjusted_effect():
    treated, outcome, _ = patients(40)
    analysis = oa.analyze(with_covariates(treated, outcome, np.arange(40) % 3, same=7))
    assert analysis.adjusted.effect == pytest.approx(analysis.estimate.effect)
    assert analysis.adjusted.odds_ratio == pytest.approx(analysis.model.odds_ratio)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda arm, y, x: {"c": np.where(arm, "yes", "no")}, "the arm"),
        (lambda arm, y, x: {"c": 10 - y}, "the outcome"),
        (lambda arm, y, x: {"a": x, "c": x + arm}, "arm can be told"),
        (lambda arm, y, x: {"c": [f"P{i}" for i in range(40)]}, "identif|names the patient"),
        (lambda arm, y, x: {"c": [*x[1:], "old"]}, "old"),
        (lambda arm, y, x: {"c": [f"kind {i % 15}" for i in range(40)]}, "too many terms"),
    ],
)
def test_a_bad_covariate_gets_a_message_and_no_number(make, message):
    treated, outcome, x = patients(40)
    with pytest.raises(ValueError, match=message):
        oa.analyze(with_covariates(treated, outcome, **make(treated, outcome, x)))


def test_a_category_that_predicts_the_worst_outcome_counts_for_nothing_in_the_odds_ratio():
    treated, outcome, _ = patients(80)
    doomed = (outcome == 0) & (np.arange(80) % 2 == 0)
    trial = with_covariates(treated, outcome, doomed=np.where(doomed, "yes", "no"))
    others = oa.odds_ratio(with_covariates(treated[~doomed], outcome[~doomed]))
    assert oa.analyze(trial).adjusted.odds_ratio_interval == pytest.approx(others.interval)


def test_when_the_arms_own_term_diverges_there_is_a_test_but_no_odds_ratio_or_verdict():
    treated, outcome, x = patients(80)
    outcome = np.where(treated, 1, outcome > 1)
    found = oa.analyze(with_covariates(treated, outcome, x=x), margin=0.8).to_dict()
    assert "separation" in found["adjusted"]["note"]
    assert (found["adjusted"]["odds_ratio"], found["noninferiority"]["shown"]) == (None, None)
    assert 0 < found["adjusted"]["pvalue"] < 1


def test_uneven_sites_as_a_covariate_give_the_odds_ratio_that_they_give_as_strata():
    rng = np.random.default_rng(0)
    for _ in range(8):
        site = rng.choice(list("abcdefghij"), 600, p=special.softmax(-0.6 * np.arange(10)))
        treated, outcome = rng.permutation(600) < 300, 1 * (rng.random(600) < 0.7)
        terms = oa.analyze(with_covariates(treated, outcome, centre=site)).terms
        ones = np.ones(600, dtype=int)
        rows = Patients(terms.treated, terms.stratum, terms.outcome, ones, terms.columns)
        expected = oa.odds_ratio(with_covariates(treated, outcome, site)).interval
        assert fit_odds(rows, 0.95).interval == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("tail", support.TAILS)
def test_strata_with_one_arm_are_no_evidence(tail):
    treated, site = [1, 1, 0, 0, *[1] * 7], [0] * 4 + [1] * 7
    outcome, x = [0] * 4 + [0, 1, 2, 2, 1, 0, 2], [1] * 4 + [0.3, 1.1, 2.9, 0.7, 1.3, 5, 4.1]
    found = oa.analyze(with_covariates(treated, outcome, site, x=x), alternative=tail).adjusted
    assert (found.pvalue, found.test.z) == (1, 0)


def test_the_allowance_for_few_events_reaches_a_level_that_nobody_had():
    treated, outcome = np.arange(120) < 30, 1 * ~np.isin(range(120), [0, 30])
    rows = pd.DataFrame({"arm": treated, "y": outcome, "x": np.arange(120) % 7})
    options = {"arm": "arm", "outcome": "y", "treated": True, "covariates": "x"}
    up, down = (
        oa.analyze(oa.read_trial(rows, levels=levels, **options)).adjusted.interval
        for levels in ([0, 1, 2], [2, 1, 0])
    )
    assert up == pytest.approx([1 - down[1], 1 - down[0]])
    assert up[1] > 0.54


@pytest.mark.parametrize(
    "changed",
    [
        lambda arm, x: arm * np.exp(3 * x),
        lambda arm, x: np.where(arm & (x > -1), "taken", "not"),
        lambda arm, x: np.where(arm & (x > -1), np.nan, x),
    ],
)
def test_a_covariate_that_treatment_changed_is_refused(changed):
    treated, outcome, x = patients(80)
    trial = with_covariates(treated, outcome, age=x[::-1], level=changed(treated, x))
    with pytest.raises(ValueError, match=r"'level' differs between the arms more.*Leave it out"):
        oa.analyze(trial)


def test_imbalance_that_the_design_or_one_patient_explains_is_not_named():
    site = np.arange(400) // 200
    treated, outcome = (np.arange(400) % 10 == 0) ^ (site == 1), np.arange(400) % 3
    assert (
        oa.analyze(
            with_covariates(treated, outcome, site, x=9 * site + outcome % 2 + np.arange(400) % 7)
        ).warnings
        == []
    )
    lone = np.where(np.arange(400) == 0, "rare", "usual")
    assert oa.analyze(with_covariates(np.arange(400) < 8, outcome, kind=lone)).warnings == []


def test_no_output_holds_one_patients_values():
    treated, outcome, x = patients(40)
    rare, kind = np.full(40, np.nan), np.where(np.arange(40) % 2, "a", "b").astype(object)
    rare[np.flatnonzero(treated)[0]], rare[np.flatnonzero(~treated)[:4]] = 987.25, [1, 2, 3, 4]
    kind[0] = "Zanzibar"
    analysis = oa.analyze(with_covariates(treated, outcome, x=x, rare=rare, kind=kind))
    shown = f"{analysis} {analysis.baseline} {analysis.to_dict()} {analysis.trial.to_dict()}"
    assert "too few to show" in shown and "kind: (rare ones)" in shown
    assert "987" not in repr(analysis.baseline)
    assert [each for each in ("987.25", "Zanzibar") if each in shown] == []
    assert analysis.baseline.rows[0][
        1
    ] == f"{x[treated].mean():.2f} ({x[treated].std(ddof=1):.2f})".replace("-", "−")


def test_rare_events_get_a_caveat_beside_the_interval():
    treated, outcome, x = patients(60)
    assert oa.analyze(with_covariates(treated, outcome, x=x)).adjusted.estimate.caveat == ""
    rare = oa.analyze(with_covariates(treated, np.arange(60) % 12 // 11, x=x))
    assert "may be too narrow" in describe.effect(rare).text


@pytest.mark.parametrize("design", ["20 + 100, rare cure", "two sites of 12 + 60, rare harm"])
def test_rare_events_in_a_small_arm_are_covered(design):
    assert benchmark.coverage(benchmark.DESIGNS[design], 600)[0] >= 0.95


@pytest.mark.parametrize("seed", range(6))
def test_a_long_tailed_covariate_that_separates_is_named(seed):
    treated, _, x = patients(40, seed)
    found = oa.analyze(
        with_covariates(treated, (x > -0.5).astype(int), dose=np.exp(4 * x))
    ).adjusted
    assert np.isnan(found.odds_ratio) and "separation" in found.note


def test_a_category_that_only_dropouts_have_stops_no_report():
    treated, outcome, x = patients(14)
    lost = np.arange(14) < 3
    kind = np.where(lost, ["c", "d", "e"] + [""] * 11, np.where(np.arange(14) % 2, "a", "b"))
    trial = with_covariates(treated, np.where(lost, np.nan, outcome), x=x, kind=kind)
    assert 0 < oa.analyze(trial).to_dict()["missing_cases"]["for"]["adjusted"]["pvalue"] <= 1


def test_a_copy_of_the_outcome_with_a_gap_is_still_a_copy():
    treated, outcome, _ = patients(40)
    with pytest.raises(ValueError, match="copy of the outcome"):
        with_covariates(treated, outcome, again=[np.nan, *outcome[1:]])


def test_a_fit_that_runs_wild_gives_neither_an_odds_ratio_nor_an_effect():
    treated = [0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1]
    x = [0.54, 0.89, 1.73, 0.29, 0.18, 0.9, 3.36, 1.19, 1.19, 0.5, 2.45, 0.18]
    analysis = oa.analyze(
        with_covariates(treated, [1, 3, 1, 1, 0, 3, 3, 3, 1, 3, 1, 3], x=x), margin=0.8
    )
    assert analysis.noninferiority.shown is None and "separation" in analysis.adjusted.note
    assert analysis.to_dict()["effect"] is None
    assert "There is no adjusted effect" in describe.effect(analysis).text
    words = f"{describe.effect(analysis)} {describe.results(analysis)} {analysis}"
    assert not re.search(r"\bnan\b", words) and "Unadjusted, the probability is" in words


def test_an_outlying_covariate_is_not_blamed_on_the_arms_spread():
    outcome = [2, 3, 4, 3, 2, 3, 4, 3, 2, 3, 4, 3, 1, 2, 3, 2, 1, 2, 3, 2, 1, 2, 3, 2]
    x = [
        9,
        37,
        9,
        5,
        4,
        15,
        29,
        21,
        15,
        14,
        61,
        60,
        24,
        80,
        377,
        18,
        90,
        12,
        57,
        91,
        71,
        66,
        123,
        125,
    ]
    words = describe.effect(oa.analyze(with_covariates(np.arange(24) < 12, outcome, x=x))).text
    assert "The test rejects but" in words and "unusual values" in words and "spread" not in words


def test_a_mean_does_not_give_away_the_one_patient_who_differs():
    treated, outcome, _ = patients(40)
    baseline = oa.analyze(with_covariates(treated, outcome, flag=1 * (np.arange(40) == 0))).baseline
    assert baseline.rows[0][1 if treated[0] else 2] == "too few to show"
