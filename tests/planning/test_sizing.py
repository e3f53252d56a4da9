import math
from functools import partial
from itertools import product

import numpy as np
import pytest

import ordalt as oa
from ordalt.planning import blocking, gauge
from tests import support

CASE = oa.paper.CASES[3]
TEXTBOOK = support.reference("sample_sizes")
comonotone_size = partial(oa.sample_size, association="comonotone")


def comonotone_power(marginals, n, **options):
    return oa.power(oa.calibrate(oa.comonotone(marginals), n), **options).power


def test_case_3_needs_160_units():
    size = comonotone_size(CASE, power=0.95, step=20)
    assert (size.n, size.n_treated, size.first_crossing, size.method) == (160, 80, 160, "exact")
    assert size.power == pytest.approx(0.9569501676073396, abs=1e-9)
    assert oa.sample_size(CASE, power=0.95, step=20, association=0).n == 160


def test_power_stays_on_target_after_n_though_it_crosses_earlier():
    marginals = oa.Marginals([0.37, 0.63], [0.58, 0.42])
    size = comonotone_size(marginals, 0.8, step=2, horizon=60)
    powers = {n: comonotone_power(marginals, n) for n in range(100, size.checked_to + 1, 2)}
    assert size.checked_to == size.n + 60
    assert min(power for n, power in powers.items() if n >= size.n) >= 0.8
    assert size.first_crossing == min(n for n, power in powers.items() if power >= 0.8)
    assert min(powers[n] for n in range(size.first_crossing, size.n, 2)) < 0.8


def test_a_flattering_rounding_does_not_count():
    assert comonotone_power(CASE, 152) > 0.95
    assert CASE.rounded(152).mann_whitney_effect > CASE.mann_whitney_effect
    assert comonotone_size(CASE, 0.95, step=2, horizon=0).n > 152


def test_simulation_noise_does_not_shrink_the_answer(monkeypatch):
    marginals = oa.paper.CASES[1]
    target = comonotone_power(marginals, 110) + 0.0003  # half of all simulations would reach it
    truth = comonotone_size(marginals, target, step=10).n
    monkeypatch.setattr(gauge, "SECONDS_PER_DRAW", 0)
    sizes = [comonotone_size(marginals, target, step=10, rng=seed) for seed in range(6)]
    assert {(size.n, size.method) for size in sizes} == {(truth, "monte-carlo")}


def test_allocation_tail_and_dropout():
    worse = oa.Marginals(CASE.control, CASE.treated)
    size = comonotone_size(worse, 0.8, treated_share="2/3", alternative="less", dropout=0.2)
    assert (size.n_treated * 3, size.step) == (size.n * 2, 3)
    assert size.power == comonotone_power(
        worse, size.n, n_treated=size.n_treated, alternative="less"
    )
    assert size.n_enrolled == next(n for n in range(0, 1000, 3) if 4 * n >= 5 * size.n)


def test_the_association_changes_the_size():
    names = (1, "comonotone", "superpopulation")
    loose, tight, sampled = (oa.sample_size(CASE, 0.9, association=name) for name in names)
    assert loose.n < tight.n < sampled.n
    assert sampled.power == oa.superpopulation_power(CASE, sampled.n).power


def test_the_smallest_possible_trial():
    assert oa.sample_size(oa.Marginals([0, 1], [1, 0])).n == 8  # 3 against 3 gives p = 0.1


def test_a_seven_level_scale_lands_near_the_textbook_answer():
    size = oa.sample_size(oa.Marginals.from_odds_ratio(support.RANKIN, 1.65), rng=0)
    assert size.n == pytest.approx(size.classical.happ, rel=0.05)
    assert size.power - 3 * size.standard_error >= 0.9


@pytest.mark.parametrize(
    ("marginals", "options", "message"),
    [
        (oa.Marginals([0.5, 0.5], [0.5, 0.5]), {}, "marginals are equal"),
        (oa.Marginals([0.4, 0.2, 0.4], [0.2, 0.6, 0.2]), {}, "cancel"),
        (CASE, {"alternative": "less"}, "against the effect"),
        (oa.Marginals([0.4999, 0.5001], [0.5, 0.5]), {}, "more than 100,000"),
        (CASE, {"power": 0.01}, "above alpha"),
        (CASE, {"power": 90}, "between 0 and 1"),
        (CASE, {"association": "worst"}, "comonotone"),
        (CASE, {"dropout": 1}, "dropout"),
        (CASE, {"step": 0}, "step"),
    ],
)
def test_hopeless_or_bad_requests_are_explained(marginals, options, message):
    with pytest.raises(ValueError, match=message):
        oa.sample_size(marginals, **options)


def test_the_detectable_odds_ratio():
    def power_at(odds_ratio, **options):
        return comonotone_power(
            oa.Marginals.from_odds_ratio(CASE.control, odds_ratio), 120, **options
        )

    found = oa.detectable_odds_ratio(CASE.control, 120, 0.8)
    assert power_at(found.odds_ratio) == found.finite_power > found.power >= 0.8
    nearer = oa.Marginals.from_odds_ratio(CASE.control, found.odds_ratio**0.97)
    assert oa.superpopulation_power(nearer, 120).power < 0.8
    harm = oa.detectable_odds_ratio(CASE.control, 120, 0.8, alternative="less").odds_ratio
    assert harm < 1
    assert power_at(harm, alternative="less") >= 0.8
    with pytest.raises(ValueError, match="more units"):
        oa.detectable_odds_ratio(CASE.control, 6)


def test_the_defaults_hold_for_sampled_patients():
    response = oa.Marginals([0.65, 0.35], [0.9, 0.1])
    assert oa.sample_size(response).n == 124
    assert oa.detectable_odds_ratio([0.9, 0.1], 120).odds_ratio == pytest.approx(5.05, abs=0.005)
    design = oa.power_at_size(response, 114)
    assert design.power == oa.superpopulation_power(response, 114).power < 0.9
    assert design.finite_power == comonotone_power(response, 114) > 0.9


def test_a_simulated_size_is_the_same_every_time():
    marginals = oa.Marginals.from_odds_ratio(support.RANKIN, 2.5)
    first, second = (oa.sample_size(marginals) for _ in range(2))
    assert first.method == "monte-carlo"
    assert first.to_dict() == second.to_dict()


def test_the_detectable_odds_ratio_of_a_cut_is_that_of_the_merged_scale():
    harmful = oa.Marginals([0.5, 0.3, 0.2], [0.3, 0.3, 0.4], labels="dead,ill,well")
    options = {"n": 100, "association": "superpopulation"}
    found = oa.detectable_odds_ratio(harmful, statistic="cut:well", **options)
    mirrored = oa.detectable_odds_ratio([0.4, 0.6], **options)
    assert 1 / found.odds_ratio == pytest.approx(mirrored.odds_ratio, rel=0.03)


def test_classical_formulas_match_the_r_packages():
    for row in TEXTBOOK["whitehead_1993"]:
        marginals = oa.Marginals.from_odds_ratio(row["control"], math.exp(row["log_odds_ratio"]))
        sizes = oa.classical_sample_sizes(marginals, row["power"])
        assert sizes.whitehead == pytest.approx(row["n_by_hmisc"], rel=1e-9)
    for row in TEXTBOOK["zhao_2008"]:
        marginals = oa.Marginals(row["treated"], row["control"])
        sizes = oa.classical_sample_sizes(marginals, 0.8, treated_share=row["treated_share"])
        assert math.ceil(sizes.zhao) == row["n_by_r_samplesize"]
    for row in TEXTBOOK["happ_2019"]:
        marginals = oa.Marginals.from_counts(row["treated_counts"], row["control_counts"])
        sizes = oa.classical_sample_sizes(marginals, 0.8, treated_share=row["treated_share"])
        assert sizes.happ == pytest.approx(row["n_by_wmwssp"], rel=1e-9)


def test_whitehead_says_when_no_odds_ratio_fits():
    sizes = oa.classical_sample_sizes(oa.Marginals([0.2, 0.8], [1, 0]))
    assert math.isnan(sizes.whitehead)
    assert "no odds ratio fits" in repr(sizes)


def test_the_least_power_over_all_tables_is_below_the_comonotone_one():
    found = oa.power_range(CASE, 60)
    assert len(found.all_powers) == 12_397
    assert (found.least, found.table["power"][0]) == pytest.approx((0.5600, 0.5629), abs=5e-5)
    assert oa.power(found.least_population).power == pytest.approx(found.least, abs=1e-10)
    assert oa.power(found.greatest_population).power == pytest.approx(found.greatest, abs=1e-10)


def test_the_range_matches_brute_force_over_every_table():
    marginals = oa.Marginals.from_counts([1, 2, 5], [4, 3, 1])
    tables = []
    for corner in product(range(3), repeat=4):
        top = np.array(corner).reshape(2, 2)
        top = np.column_stack([top, [1, 2] - top.sum(axis=1)])
        table = np.vstack([top, [4, 3, 1] - top.sum(axis=0)])
        tables += [oa.Population(table)] if table.min() >= 0 else []
    expected = [support.power_by_listing(table, 4, 0.2, "two-sided") for table in tables]
    assert sorted(oa.power_range(marginals, 8, alpha=0.2).all_powers) == pytest.approx(
        sorted(expected)
    )


def test_a_range_over_named_tables_says_so():
    found = oa.power_range(CASE, 240)
    assert not found.exhaustive
    assert "named tables only" in repr(found)
    assert found.table["association"].iloc[-1] == "superpopulation"
    with pytest.raises(oa.TooLargeError, match="exhaustive=False"):
        oa.power_range(CASE, 240, exhaustive=True)


@pytest.mark.parametrize("screened", [False, True])
@pytest.mark.parametrize("statistic", ["mann-whitney", "van-elteren"])
def test_blocked_power_matches_every_blocked_assignment(statistic, screened, monkeypatch):
    monkeypatch.setattr(blocking, "is_affordable", lambda *_: not screened)
    blocks = {
        "ill": oa.Population([[1, 0, 0], [3, 1, 0], [1, 0, 0]]),
        "mild": oa.Population([[0, 0, 0], [0, 1, 0], [0, 2, 1]]),
    }
    outcomes = []
    for block in blocks.values():
        y1, y0 = block.science_table().to_numpy().T
        outcomes.append(
            [
                oa.Trial(np.bincount(y1[[*t]], minlength=3), np.bincount(y0[c], minlength=3))
                for t, c in support.splits(block.n, block.n // 2)
            ]
        )
    trials = [oa.StratifiedTrial(dict(enumerate(pair))) for pair in product(*outcomes)]
    truth = np.mean([oa.randomization_test(t, statistic=statistic).rejects(0.2) for t in trials])
    gain = oa.blocking_gain(blocks, alpha=0.2, statistic=statistic, rng=0)
    assert abs(gain.blocked.power - truth) < 3 * gain.blocked.standard_error
    assert (
        gain.unblocked.power
        == oa.power(oa.Population(sum(block.counts for block in blocks.values())), alpha=0.2).power
    )
