"""Users' own functions as people first write them."""

import runpy
from itertools import chain, count
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import ordalt as oa
from ordalt.inference import own
from ordalt.planning.power import rule_for
from tests.support import TAILS

OWN = SimpleNamespace(**runpy.run_path(str(Path(__file__).parent / "cases" / "own.py")))
CASE, TRIAL = oa.paper.CASES[3], oa.Trial([10, 10, 11], [11, 10, 10])
POPULATION = oa.calibrate(oa.mixture(CASE, 0), 40)
CALLS = {
    "test": lambda **test: oa.randomization_test(TRIAL, **test),
    "power": lambda **test: oa.power(POPULATION, **test),
    "sampled": lambda **test: oa.superpopulation_power(CASE, 40, **test),
    "grid": lambda **test: oa.power_grid(CASE, [20, 40], **test),
    "range": lambda **test: oa.power_range(CASE, 20, **test),
    "fixed": lambda **test: oa.power_at_size(CASE, 40, **test),
    "size": lambda **test: oa.sample_size(CASE, 0.5, **test),
    "study": lambda statistic, **test: oa.study(CASE, statistic, **test),
}


@pytest.mark.parametrize("tail", TAILS)
@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (OWN.one_table, "for one table alone.*axis=-1"),
        (OWN.typo, r"failed in own\.py, line 19, with NameError"),
        (lambda treated, control: np.random.default_rng().random(len(treated)), "randomness"),
    ],
)
def test_an_unsound_function_is_refused_everywhere(call, tail, function, message):
    with pytest.raises(ValueError, match=message):
        CALLS[call](statistic=function, alternative=tail)


def test_so_is_its_null_distribution():
    with pytest.raises(ValueError, match="for one table alone"):
        oa.null_distribution(TRIAL, statistic=OWN.one_table)


def test_a_function_of_the_first_rows_pooled_counts_serves_a_test_but_no_power():
    def ranks(treated, control):
        pooled = (treated + control)[0]
        return (treated - control) @ (np.cumsum(pooled) - pooled / 2)

    found = oa.randomization_test(TRIAL, statistic=ranks)
    assert found.pvalue == pytest.approx(oa.randomization_test(TRIAL).pvalue)
    with pytest.raises(ValueError, match="for one table alone"):
        oa.power(POPULATION, statistic=ranks)


def test_a_function_may_squeeze_its_result_and_count_on_rows_being_contiguous():
    def top(treated, control):
        flat = np.frombuffer(treated, treated.dtype).reshape(treated.shape)
        return np.squeeze(flat[:, -1:] - control[:, -1:])

    expected = oa.power(POPULATION, statistic="cut:2").power
    assert oa.power(POPULATION, statistic=top).power == pytest.approx(expected)


@pytest.mark.parametrize("tail", ["two-sided", "greater"])
@pytest.mark.parametrize("call", CALLS)
def test_a_tail_that_rejects_ordinary_tables_is_refused(call, tail):
    with pytest.raises(ValueError, match=r"small values are the extreme.*alternative='less'"):
        CALLS[call](statistic=OWN.chance, alternative=tail)


def test_the_tail_that_it_names_is_right():
    trial = oa.Trial([1, 2, 9], [8, 4, 2])
    found = oa.randomization_test(trial, statistic=OWN.chance, alternative="less")
    assert found.pvalue == pytest.approx(0.00587, abs=5e-6)
    assert oa.null_distribution(trial, statistic=OWN.chance).observed == found.statistic
    with pytest.raises(ValueError, match=r"large values are the extreme.*alternative='greater'"):
        oa.power(POPULATION, statistic=lambda *arms: -OWN.chance(*arms), alternative="less")


def top_count(treated, control):
    return treated[:, -1] - control[:, -1]


def rank_sum(treated, control):
    pooled = treated + control
    return (treated * (pooled.cumsum(axis=1) - (pooled - 1) / 2)).sum(axis=1)


@pytest.mark.parametrize("tail", TAILS)
@pytest.mark.parametrize(("own_sum", "ours"), [(top_count, "cut:2"), (rank_sum, "mann-whitney")])
def test_a_sum_is_centred_and_so_is_our_own_test(own_sum, ours, tail):
    trial, test = oa.Trial([10, 10, 20], [40, 40, 20]), {"alternative": tail}
    for answer in (
        lambda statistic: oa.randomization_test(trial, statistic=statistic, **test).pvalue,
        lambda statistic: oa.power(POPULATION, 11, statistic=statistic, **test).power,
        lambda statistic: oa.superpopulation_power(CASE, 21, statistic=statistic, **test).power,
    ):
        assert answer(own_sum) == pytest.approx(answer(ours), abs=1e-8)


@pytest.mark.parametrize("call", CALLS)
def test_an_off_centre_statistic_that_is_no_sum_is_refused(call):
    def ratio(treated, control):
        return (treated[:, -1] + 9) / (control[:, -1] + 9)

    with pytest.raises(ValueError, match=r"not centred on 0.*alternative='greater'"):
        CALLS[call](statistic=ratio)


def median(arm):
    return 1 + (arm.cumsum(axis=1) < arm.sum(axis=1, keepdims=True) / 2).sum(axis=1)


@pytest.mark.parametrize(
    ("ratio", "arms"),
    [
        (lambda t, c: t[:, -1] / c[:, -1].clip(1e-9), ([14, 14, 12, 0], [10, 10, 12, 8])),
        (lambda t, c: median(t) / median(c), ([36, 2, 2], [4, 32, 4])),
    ],
)
def test_a_ratio_is_refused_however_far_from_linear_and_its_logarithm_is_not(ratio, arms):
    with pytest.raises(ValueError, match="not centred on 0"):
        oa.randomization_test(oa.Trial(*arms), statistic=ratio)
    pvalues = [
        oa.randomization_test(
            oa.Trial(*each), statistic=lambda t, c: np.log(ratio(t + 0.5, c + 0.5))
        ).pvalue
        for each in (arms, arms[::-1])
    ]
    assert pvalues[0] == pytest.approx(pvalues[1])


def test_a_function_may_be_named_by_its_file():
    typed = f"{Path(__file__).parent / 'cases' / 'own.py'}:first_column"
    found = oa.randomization_test(TRIAL, statistic=typed)
    assert found == oa.randomization_test(TRIAL, statistic=OWN.first_column)
    with pytest.raises(ValueError, match=r"own\.py defines no function 'first_columns'"):
        oa.randomization_test(TRIAL, statistic=f"{typed}s")


@pytest.mark.parametrize("call", [name for name in CALLS if name not in ("test", "study")])
def test_a_slow_function_is_told_how_long_it_will_take(call, monkeypatch):
    clock = count(step=100)  # half a second for each table
    monkeypatch.setattr(own, "time", SimpleNamespace(perf_counter=lambda: next(clock)))
    with pytest.raises(UserWarning, match=r"500 ms for each table.*roughly \d.*at once"):
        CALLS[call](statistic=OWN.first_column)  # warnings are errors here, so no work is done


def test_one_pause_of_a_busy_machine_makes_no_forecast(monkeypatch):
    clock = chain([0, 0.1], count(1, 1e-5))
    monkeypatch.setattr(own, "time", SimpleNamespace(perf_counter=lambda: next(clock)))
    rule = rule_for(TRIAL.marginals, (20, 20), 0.05, "two-sided", OWN.first_column)
    assert rule.statistic.delay(1e8) == ""


def test_the_forecast_counts_the_tables_to_within_a_factor_of_four(monkeypatch):
    seen, forecast = [], []
    monkeypatch.setattr(own.UserStatistic, "delay", lambda _, tables: forecast.append(tables))

    def spread(treated, control):
        seen.append(len(treated))
        return ((treated - control) ** 2 / (1 + treated + control)).sum(axis=-1)

    seven = oa.calibrate(oa.mixture(oa.Marginals.from_odds_ratio([1 / 7] * 7, 2), 0.5), 300)
    for population in (oa.calibrate(oa.mixture(CASE, 0.5), 100), seven):
        seen.clear()
        oa.power(population, statistic=spread, draws=5000, rng=0)
        assert 1 / 4 < forecast[-1] / sum(seen) < 4


@pytest.mark.parametrize(("tail", "mirror"), [("less", "greater"), ("greater", "less")])
def test_the_detectable_effect_is_on_the_side_that_a_functions_tail_looks_at(tail, mirror):
    def deaths(treated, control):
        return treated[:, 0] / treated.sum(axis=1) - control[:, 0] / control.sum(axis=1)

    own, cut = (
        oa.detectable_odds_ratio(
            [0.2, 0.5, 0.3], 200, statistic=name, alternative=side, association="superpopulation"
        ).odds_ratio
        for name, side in ((deaths, tail), ("cut:1", mirror))
    )
    assert own == pytest.approx(cut, rel=0.06)
