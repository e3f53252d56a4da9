import json
import math
import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ordalt as oa
from ordalt.engine.nulls.statistics import MannWhitney
from ordalt.engine.nulls.urn import Urn
from ordalt.engine.power import exact, rule, simulated, survey
from tests import support
from tests.support import TAILS, units

CASE = oa.paper.CASES[3]
POWERS = support.reference("powers")
ALPHAS = st.sampled_from([0.05, 0.1, 0.2, 0.25, 0.5])
LUMPY = oa.Population(POWERS[2]["counts"])


def calibrated(lam, n, marginals=CASE):
    return oa.calibrate(oa.mixture(marginals, lam), n)


def test_all_60_powers_of_the_paper():
    expected = pd.read_csv(support.REFERENCE / "figure1.csv")
    grid = oa.power_grid(oa.paper.CASES, oa.paper.SIZES, oa.paper.LAMBDAS)
    keys = ["case", "n", "n_treated", "lam"]
    pd.testing.assert_frame_equal(grid[keys], expected[keys])
    assert set(grid["method"]) == {"exact"}
    assert np.abs(grid["power"] - expected["power"]).max() < 1e-9
    kappas = [oa.Population(json.loads(counts)).kappa for counts in expected["counts"]]
    assert grid["kappa"].tolist() == kappas


@pytest.mark.parametrize("row", POWERS)
def test_reference_powers(row):
    options = {"alpha": row["alpha"], "alternative": row["alternative"]}
    result = oa.power(oa.Population(row["counts"]), row["n_treated"], **options)
    assert (result.method, result.standard_error) == ("exact", 0)
    assert result.power == pytest.approx(row["power"], abs=1e-9 + 3 * row["standard_error"])


@pytest.mark.parametrize("unused_engine", ["_plan_listed", "_plan_convolved"])
@pytest.mark.parametrize(
    "by_hand",
    [support.u_of, support.chi_square_of, support.mean_difference_of, support.best_count_of],
)
@settings(max_examples=40)
@given(support.small_designs(), ALPHAS, st.sampled_from(TAILS))
def test_both_exact_engines_match_all_assignments(unused_engine, by_hand, design, alpha, tail):
    tail = "two-sided" if by_hand is support.chi_square_of else tail
    options = support.statistic_options(by_hand, len(design[0].labels))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(exact, unused_engine, lambda *_: exact.ExactPlan(math.inf, list))
        result = oa.power(*design, alpha=alpha, alternative=tail, method="exact", **options)
    expected = support.power_by_listing(*design, alpha, tail, by_hand)
    assert result.power == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("tail", "alpha"), list(product(TAILS, [0.05, 1e-4, 1e-9, 0.9])))
def test_batched_critical_values_match_single_ones(tail, alpha, monkeypatch):
    marginals = oa.Marginals(CASE.control, CASE.treated) if tail == "less" else CASE
    design = {"n_treated": 25, "alpha": alpha, "alternative": tail}
    batched = oa.power(calibrated(0.5, 80, marginals), **design).power
    rule._recent.cache_clear()
    monkeypatch.setattr(rule.Rule, "_has_shortcut", lambda *_: False)
    assert oa.power(calibrated(0.5, 80, marginals), **design).power == batched


def test_binary_power_is_that_of_fishers_one_sided_test():
    harmed_nobody = oa.Population([[60, 0], [40, 100]])
    expected = 0.0
    for always, helped in product(range(71), range(41)):
        never = 70 - always - helped
        if 0 <= never <= 60:
            chance = stats.multivariate_hypergeom.pmf([never, helped, always], [60, 40, 100], 70)
            pvalue = stats.hypergeom.sf(helped + always - 1, 200, 100 + helped, 70)
            expected += chance * (pvalue < 0.01)
    result = oa.power(harmed_nobody, 70, alpha=0.01, alternative="greater")
    assert result.power == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("tail", TAILS)
def test_superpopulation_power_matches_every_sample(tail):
    marginals = oa.Marginals([0.1, 0, 0.3, 0.6], [0.5, 0.3, 0.2, 0])
    samples = [
        [
            (v, stats.multinomial.pmf(v, n, np.array(p, float)))
            for v in product(range(n + 1), repeat=4)
        ]
        for n, p in ((3, marginals.treated), (4, marginals.control))
    ]
    expected = sum(
        p1 * p0 * (support.pvalue_by_listing(units(treated), units(control), tail) * 5 < 1)
        for (treated, p1), (control, p0) in product(*samples)
        if p1 > 0 and p0 > 0
    )
    result = oa.superpopulation_power(marginals, 7, alpha=0.2, alternative=tail)
    assert (result.method, result.power) == ("exact", pytest.approx(expected, abs=1e-12))


def test_the_papers_monte_carlo_agrees_with_the_exact_power():
    population = calibrated(0.25, 120)
    result = oa.power(population, method="monte-carlo", rng=0)
    assert result.draws == 200_000
    assert result.standard_error == pytest.approx(math.sqrt(0.9 * 0.1 / 200_000), rel=0.02)
    assert abs(result.power - oa.power(population).power) < 3 * result.standard_error
    assert oa.power(population, method="monte-carlo", rng=0) == result
    sampled = oa.superpopulation_power(CASE, 120, method="monte-carlo", rng=0)
    assert (
        abs(sampled.power - oa.superpopulation_power(CASE, 120).power) < 3 * sampled.standard_error
    )


@pytest.mark.parametrize("screened", [False, True])
def test_lumpy_marginals_get_no_bias_from_the_normal_approximation(screened, monkeypatch):
    truth = oa.power(LUMPY, 30).power
    if screened:
        monkeypatch.setattr(simulated, "is_affordable", lambda *_: False)
    result = oa.power(LUMPY, 30, method="monte-carlo", rng=1)
    assert ("screened" in result.note) == screened
    assert abs(result.power - truth) < 3 * result.standard_error
    assert abs(result.power - POWERS[2]["normal_test_power"]) > 5 * result.standard_error


@pytest.mark.parametrize(("lean", "noise"), [(0.1, 0.05), (0, 0.002), (-0.3, 0), (0, 1)])
def test_the_correction_is_unbiased_and_its_standard_error_honest(lean, noise):
    errors = []
    for seed in range(300):
        rng = np.random.default_rng(seed)
        truth = rng.normal(0.5, 1, 20_000)
        gaps = truth + lean + rng.normal(0, noise, len(truth))
        pilot = survey.Pilot(survey.Guess(gaps), rng)
        sample = pilot.survey(pilot.reach(truth[pilot.chosen] > 0), 400, rng)
        outcomes, added = sample.corrected(survey.Verdicts(truth[sample.chosen] > 0))
        error = math.sqrt(survey.binomial_variance(outcomes.mean(), len(truth)) + added)
        errors.append((outcomes.mean() - stats.norm.cdf(0.5)) / error)
    assert abs(np.mean(errors)) < 0.2
    assert 0.85 < np.std(errors) < 1.15


def test_seven_categories_and_500_units():
    population = calibrated(0.5, 500, oa.Marginals.from_odds_ratio(support.RANKIN, 1.4))
    result = oa.power(population, rng=0)
    assert result.method == "monte-carlo"
    assert result.standard_error <= 0.001
    assert result.power == pytest.approx(oa.power(population, method="asymptotic").power, abs=0.005)


def test_monte_carlo_tests_stand_in_for_exact_ones_and_say_so(monkeypatch):
    population = calibrated(0, 120)
    truth = oa.power(population, statistic="chi-square").power
    monkeypatch.setattr(rule.Rule, "seconds_per_margin", lambda *_: math.inf)
    result = oa.power(population, statistic="chi-square", method="monte-carlo", draws=50_000, rng=0)
    assert "Monte Carlo tests" in result.note
    assert abs(result.power - truth) < 3 * result.standard_error


def test_chi_square_can_beat_u_and_u_can_beat_chi_square():
    def both(population):
        return [oa.power(population, statistic=s).power for s in ("mann-whitney", "chi-square")]

    assert both(calibrated(0, 120)) == pytest.approx([0.894, 0.916], abs=0.001)
    u, chi_square = both(calibrated(0, 120, oa.Marginals.from_odds_ratio(CASE.control, 2.5)))
    assert u > chi_square + 0.05


def test_power_can_fall_as_lambda_rises():
    found = oa.power_grid(CASE, 40, [0, 1])["power"].tolist()
    assert found == pytest.approx([0.3634, 0.3333], abs=5e-5)


@pytest.mark.parametrize("statistic", ["mann-whitney", "mean-difference"])
@pytest.mark.parametrize("tail", ["two-sided", "greater"])
def test_the_formula_is_close_in_large_trials_and_within_its_stated_error(statistic, tail):
    marginals = oa.Marginals.from_odds_ratio(CASE.control, 1.6)
    n = 400 if statistic == "mann-whitney" else 120  # only U has quick critical values
    options = {"statistic": statistic, "alternative": tail, "n_treated": 3 * n // 8}
    for compute in (
        lambda method: oa.power(calibrated(0.5, n, marginals), method=method, **options),
        lambda method: oa.superpopulation_power(marginals, n, method=method, **options),
    ):
        formula = compute("asymptotic")
        error = abs(formula.power - compute("exact").power)
        assert error < min(formula.approximation_error, 0.005 if statistic == "mann-whitney" else 1)
        assert "approximation" in repr(formula)


def test_a_simulation_in_which_every_draw_rejects_is_not_called_exact():
    result = oa.power(oa.Population([[0, 0], [40, 0]]), method="monte-carlo", draws=1000)
    assert result.power == 1
    assert result.standard_error > 0


@pytest.mark.parametrize(("size", "n"), [(7, 500), (3, 10**6), (2, 10**8), (60, 5000)])
def test_exact_power_that_is_too_large_names_the_way_out(size, n):
    population = oa.Population(np.full((size, size), n // size**2))
    with pytest.raises(oa.TooLargeError, match="monte-carlo"):
        oa.power(population, method="exact")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 0}, "strictly between"),
        ({"alpha": 1}, "strictly between"),
        ({"alpha": math.nan}, "finite"),
        ({"alpha": 1e-12}, "down to"),
        ({"n_treated": 0}, "arm empty"),
        ({"n_treated": 40}, "arm empty"),
        ({"n_treated": 2.5}, "whole"),
        ({"draws": 10**9}, "at most"),
        ({"statistic": "chi-square", "method": "asymptotic"}, "covers"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        oa.power(calibrated(0, 40), **options)


def test_a_joint_is_not_a_population():
    with pytest.raises(ValueError, match=r"must be an ordalt\.Population"):
        oa.power(oa.paper.P3)


def test_the_formula_allows_for_the_steps_of_a_binary_outcome():
    cases = [oa.paper.CASES[1], oa.paper.CASES[2]]
    formula, truth = (oa.power_grid(cases, 120, method=m)["power"] for m in ("asymptotic", "exact"))
    assert (formula - truth).abs().max() < 0.01


def ever_better_arms(urn, arm):
    """Swap a worst treated unit for the next best control, for as long as there is one."""
    while (worst := np.argmax(arm > 0)) < (room := np.flatnonzero(arm < urn.pooled))[-1]:
        arm[[worst, room[room > worst][0]]] += [-1, 1]
        yield arm.copy()[None]


@pytest.mark.parametrize("alpha", [0.05, 1e-9])
def test_the_nearest_guesses_that_a_pilot_passes_over_are_right(alpha):
    rng, z, checked = np.random.default_rng(0), stats.norm.isf(alpha), 0
    for _ in range(60):
        n, shares = int(rng.choice([100, 400, 1000])), rng.dirichlet([0.5] * rng.integers(2, 6))
        urn = Urn(rng.multinomial(n, shares), int(n * rng.choice([0.1, 0.3, 0.5])))
        null = MannWhitney().null(urn)
        arms = ever_better_arms(urn, urn.draw(rng, 1)[0])
        gaps = [(null.observed(arm) - z * null.sd, arm) for arm in arms]
        clear = [(gap, arm) for gap, arm in gaps if abs(gap) > null.normal_reach(z)]
        for gap, arm in [c for c in clear if c[0] < 0][-1:] + [c for c in clear if c[0] > 0][:1]:
            assert (null.exact_pvalue(arm, "greater") < alpha) == (gap > 0)
            checked += 1
    assert checked > 60


@pytest.mark.parametrize("n_treated", [150, 100])
def test_simulation_agrees_with_exact_power_at_the_least_alpha(n_treated, monkeypatch):
    population = calibrated(0.5, 300, oa.Marginals.from_odds_ratio(CASE.control, 4))
    truth = oa.power(population, n_treated, alpha=1e-9, method="exact").power
    monkeypatch.setattr(simulated, "is_affordable", lambda *_: False)
    found = oa.power(population, n_treated, alpha=1e-9, method="monte-carlo", draws=20_000, rng=0)
    assert "screened" in found.note
    assert 0.1 < truth < 0.9
    assert abs(found.power - truth) < 3 * found.standard_error


@pytest.mark.parametrize("method", ["exact", "monte-carlo", "asymptotic"])
@pytest.mark.parametrize(("odds_ratio", "alpha"), [(1.01, 1e-5), (60, 0.05)])
def test_tables_of_power_show_no_raw_cells(method, odds_ratio, alpha):
    marginals = oa.Marginals.from_odds_ratio([0.7, 0.3], odds_ratio)
    options = {"alpha": alpha, "method": method, "draws": 20_000, "rng": 0}
    shown = repr(oa.power_range(marginals, 101, **options))
    shown += repr(oa.power(calibrated(0, 101, marginals), **options))
    assert not re.search(r"(?<!α = )\de-\d|monte-carlo|asymptotic|-0\.000\b", shown)
