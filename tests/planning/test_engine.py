"""The parts of a simulated power: the lottery, the walk, the bar, and adding a statistic."""

import io
import threading
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ordalt as oa
from ordalt.engine.nulls import fourier, statistics
from ordalt.engine.nulls.gaps import gap_pvalues
from ordalt.engine.power import dealing, judge
from ordalt.planning import progress
from tests import support


@pytest.mark.parametrize(("shared", "pieces"), [(True, 1), (True, 3), (False, 1)])
@pytest.mark.parametrize("n_treated", [1, 5, 11])
def test_deals_are_hypergeometric(shared, pieces, n_treated, monkeypatch):
    monkeypatch.setattr(dealing, "_lottery_is_quicker", lambda *_: shared)
    monkeypatch.setattr(dealing, "_LOTTERY_CELLS", 100_000)
    sizes = np.array([[4, 0, 3, 5], [0, 11, 1, 0], [3, 3, 3, 3]])
    seen = [Counter() for _ in sizes]
    for rows, dealt in dealing.deals(sizes, n_treated, 20_001, np.random.default_rng(0), pieces):
        for counter, tables in zip(seen[rows], dealt.transpose(1, 2, 0), strict=True):
            counter.update(map(tuple, tables.tolist()))
    for groups, counter in zip(sizes, seen, strict=True):
        expected = 20_001 * stats.multivariate_hypergeom.pmf(list(counter), groups, n_treated)
        assert stats.chisquare(list(counter.values()), expected).pvalue > 1e-3


def test_tests_that_share_a_lottery_are_nearly_independent():
    pooled, rng = np.tile([60, 75, 90, 75], (24, 1)), np.random.default_rng(0)
    blocks = dealing.deals(pooled, 150, 10_000, rng, judge._PIECES)
    values = np.vstack([statistics.ChiSquare().redealt(x, pooled[rows].T) for rows, x in blocks])
    assert np.corrcoef(values > stats.chi2.isf(0.05, 3))[np.triu_indices(24, 1)].mean() < 0.1


@given(st.integers(0, 10**6), st.integers(2, 9), st.sampled_from(support.TAILS))
def test_the_walk_of_many_trials_gives_each_ones_exact_pvalue(seed, categories, tail):
    rng = np.random.default_rng(seed)
    shares, sizes = rng.dirichlet([0.7] * categories), rng.choice([1, 3, 20, 400], 2)
    tilted = shares * rng.uniform(0.7, 1.3, categories)
    treated = rng.multinomial(sizes[0], tilted / tilted.sum(), 4)
    control = rng.multinomial(sizes[1], shares, 4)
    expected = [
        oa.randomization_test(oa.Trial(*arms), statistic="kolmogorov-smirnov", alternative=tail)
        for arms in zip(treated, control, strict=True)
    ]
    pvalues = [each.pvalue for each in expected]
    units = statistics.KolmogorovSmirnov.units
    assert gap_pvalues(treated, control, tail, units) == pytest.approx(pvalues, abs=1e-10)


def test_redealt_chi_square_is_scipys():
    pooled = np.array([5, 0, 9, 7])
    treated = np.random.default_rng(0).multivariate_hypergeometric(pooled, 8, 20)
    tables = np.stack([treated, pooled - treated], axis=1)[..., pooled > 0]
    expected = [stats.chi2_contingency(table).statistic for table in tables]
    found = statistics.ChiSquare().redealt(treated.T[:, None].astype(np.int16), pooled[:, None])
    assert found[0] == pytest.approx(expected)


def test_a_new_statistic_is_one_class(monkeypatch):
    monkeypatch.setitem(statistics.OFFERED, "best", None)  # so that it is taken out afterwards

    @statistics.offered
    @dataclass(frozen=True)
    class Best(statistics.Statistic):
        name, symbol = "best", "lead in the best category"

        def meaning(self, labels):
            return f"the lead at {labels[-1]}"

        def values(self, treated, control):
            return (treated[..., -1] - control[..., -1]).astype(float)

    marginals = oa.Marginals([0.1, 0.2, 0.7], [0.5, 0.3, 0.2])
    found = oa.study(marginals, ["best", "cut:2"], sizes=20, n_jobs=1, progress=False)
    assert found.to_frame()["recommended_n"].nunique() == 1
    pvalues = {
        oa.randomization_test(oa.Trial([1, 5], [4, 2]), statistic=s).pvalue
        for s in ("best", "cut:1")
    }
    assert max(pvalues) == pytest.approx(min(pvalues))


@pytest.mark.parametrize("show", [True, False])
def test_one_long_power_shows_a_running_clock(show, monkeypatch):
    drawn = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if "Exact power" in text:
                drawn.set()
            return len(text)

    def waiting(treated, control):
        if len(treated) not in (1, 200, 1000):  # past the checks, so the bar is open
            drawn.wait(10 if show else 0.01)
        return treated[:, -1] - control[:, -1]

    monkeypatch.setattr(progress, "_DELAY", 0.002)
    monkeypatch.setattr("sys.stderr", Terminal())
    oa.power(oa.Population([[2, 0], [4, 2]]), statistic=waiting, progress=show)
    assert drawn.is_set() == show


@pytest.mark.parametrize("seed", range(6))
def test_the_bands_of_two_categories_hold_every_frequency_that_matters(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    pooled = rng.multinomial(rng.integers(4000, 20_000), rng.dirichlet([4] * (3 + seed)))
    urn = fourier.ScoredUrn(pooled, pooled.sum() // 3, 2 * pooled.cumsum() - pooled - pooled[0])
    screened = fourier.Inversion([urn])
    assert len(screened.coins[0].live_blocks(10**6, 5e-7, screened.cutoff)) < 10**6 / 2
    monkeypatch.setattr(fourier._Coins, "live_blocks", lambda _, count, *__: np.arange(count))
    assert set(screened.frequencies) == set(fourier.Inversion([urn]).frequencies)
