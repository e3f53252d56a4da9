"""Plans for sampled units, and the economies of the search."""

import numpy as np
import pytest
from hypothesis import given
from scipy import stats

import ordalt as oa
from ordalt.engine.nulls.statistics import MannWhitney
from ordalt.engine.nulls.urn import Urn
from ordalt.engine.power import laws, simulated
from ordalt.planning.power import rule_for
from tests import support

RESPONSE = oa.Marginals([0.65, 0.35], [0.9, 0.1])


def binary_power(marginals, n):
    """The chance over two binomial samples that the hypergeometric test rejects."""
    half, x = n // 2, np.arange(n // 2 + 1)
    larger, total = np.maximum.outer(x, x), np.add.outer(x, x)
    rejects = 2 * stats.hypergeom.sf(larger - 1, n, total, half) < 0.05
    first, second = (
        stats.binom.pmf(x, half, float(arm[1])) for arm in (marginals.treated, marginals.control)
    )
    return first @ rejects @ second


def test_the_sampled_row_of_a_range_uses_the_marginals_as_given():
    marginals = oa.Marginals([0.4, 0.6], [0.6, 0.4])
    sampled = oa.power_range(marginals, 276, exhaustive=False).table["power"].iloc[-1]
    assert sampled == pytest.approx(binary_power(marginals, 276), abs=1e-9)
    assert round(sampled, 4) == 0.8924


def test_one_table_under_two_names_has_one_power():
    table = oa.power_range(RESPONSE, 60, method="monte-carlo", draws=500, rng=0).table
    assert table["power"][0] == table["power"][1]


def test_a_finite_populations_size_shows_what_sampled_units_get():
    size = oa.sample_size(RESPONSE, association="comonotone")
    assert (size.n, size.sampled_power) == (114, pytest.approx(binary_power(RESPONSE, 114)))
    assert f"{size.sampled_power:.4f}" in repr(size)
    assert "fall short" in repr(size)


@pytest.mark.parametrize(("control", "treated"), [(0.1, 0.35), (0.4, 0.6), (0.5, 0.9), (0.3, 0.05)])
def test_both_holds_for_a_finite_population_and_for_a_sample(control, treated):
    marginals = oa.Marginals([round(1 - treated, 2), treated], [round(1 - control, 2), control])
    size = oa.sample_size(marginals, association="both")
    assert size.n == max(
        oa.sample_size(marginals, association=each).n for each in ("comonotone", "superpopulation")
    )
    assert size.sampled_power == pytest.approx(binary_power(marginals, size.n))
    assert (
        size.finite_power == oa.power(oa.calibrate(oa.comonotone(marginals), size.n)).power >= 0.9
    )
    assert min(binary_power(marginals, n) for n in range(size.n, size.checked_to + 1, 2)) >= 0.9
    assert "fall short" not in repr(size)


def test_a_fixed_size_allows_for_dropout_and_a_ratio():
    design = oa.power_at_size(RESPONSE, 200, dropout=0.1, treated_share="2:1", association=1)
    assert (design.n, design.n_treated, design.n_enrolled) == (180, 120, 200)
    assert design.power == oa.power(oa.calibrate(oa.independent(RESPONSE), 180), 120).power
    assert design.sampled_power == oa.superpopulation_power(RESPONSE, 180, n_treated=120).power
    with pytest.raises(ValueError, match="above 0"):
        oa.power_at_size(RESPONSE, 200, treated_share="2:0")


def test_the_six_level_example_of_artcat():
    marginals = oa.Marginals.from_odds_ratio([0.018, 0.036, 0.156, 0.141, 0.39, 0.259], 1.77)
    size = oa.sample_size(marginals, 0.8, rng=0)
    assert size.n == pytest.approx(322, rel=0.03)
    assert oa.power_at_size(marginals, size.n, rng=0).sampled_power == size.sampled_power


def test_trimmed_powers_keep_within_their_stated_error():
    marginals = oa.Marginals.from_odds_ratio([0.2, 0.3, 0.5], 2)
    size = oa.sample_size(marginals, step=20, association="comonotone")
    assert size.curve["approximation_error"].max() > 0
    for point in size.curve.itertuples():
        truth = oa.power(oa.calibrate(oa.comonotone(marginals), point.n)).power
        assert abs(point.power - truth) <= point.approximation_error + 1e-9
        assert point.n != size.n or size.power == truth


@pytest.mark.parametrize("tail", support.TAILS)
@given(support.counts(5, 60), support.counts(5, 60))
def test_a_quick_decision_is_that_of_the_exact_pvalue(tail, treated, control):
    null = MannWhitney().null(Urn(np.add(treated, control), sum(treated)))
    pvalue = null.exact_pvalue(np.array([treated]), tail)
    for factor in (0.9, 0.9999, 1.0001, 1.1):
        assert null.exactly_below(np.array([treated]), tail, factor * pvalue) == (factor > 1)


@pytest.mark.slow
def test_a_screened_simulation_is_unbiased_and_its_error_honest(monkeypatch):
    population = oa.calibrate(oa.comonotone(oa.Marginals.from_odds_ratio([0.1, 0.2, 0.7], 3)), 160)
    truth = oa.power(population, method="exact").power
    monkeypatch.setattr(simulated, "is_affordable", lambda *_: False)
    law, test = (
        laws.FiniteLaw(population.counts, 80),
        rule_for(population.marginals, (80, 80), 0.05, "two-sided"),
    )
    runs = (
        next(simulated.simulated_powers([law], test, 8000, np.random.default_rng(seed)))
        for seed in range(150)
    )
    errors = np.array([(run.power - truth, run.standard_error) for run in runs])
    assert abs(errors[:, 0].mean()) < 3 * errors[:, 0].std() / np.sqrt(len(errors))
    assert 0.6 < np.std(errors[:, 0] / errors[:, 1]) < 1.2
