import math
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ordalt as oa
from tests import support

CASE = oa.paper.CASES[3]


def test_the_papers_hellinger_distances():
    distances = [round(case.hellinger, 3) for case in oa.paper.CASES.values()]
    assert distances == [0.216, 0.227, 0.227, 0.261]


@given(support.marginals())
def test_distances_agree_with_scipy(marginals):
    p1, p0 = np.array([marginals.treated, marginals.control], dtype=float)
    assert marginals.kullback_leibler == pytest.approx(stats.entropy(p1, p0), abs=1e-12)
    assert marginals.hellinger**2 == pytest.approx(1 - np.sqrt(p1 * p0).sum(), abs=1e-12)
    most_unchanged = support.linear_programme(marginals, np.eye(len(p1)))[1]
    assert marginals.total_variation == pytest.approx(1 - most_unchanged, abs=1e-9)


@pytest.mark.parametrize(
    "treated",
    [
        ["1/4", "1/4", "1/2"],
        [0.25, 0.25, 0.5],
        "1/4, 1/4, 1/2",
        "[0.25,0.25,0.5]",
        ["25%", "25%", "50%"],
        np.array([0.25, 0.25, 0.5], dtype=np.float32),
        pd.Series([0.25, 0.25, 0.5]),
    ],
)
def test_probabilities_mean_what_was_typed(treated):
    assert oa.Marginals(treated, [0.4, 0.4, 0.2]) == CASE


def test_computed_floats_become_the_fractions_they_stand_for():
    marginals = oa.Marginals([1 / 6, 1 / 3, 1 / 2], [0.1 + 0.2, 0.7, 0])
    assert marginals.treated == (Fraction(1, 6), Fraction(1, 3), Fraction(1, 2))
    assert marginals.control[0] == Fraction(3, 10)


def test_rounded_probabilities_are_rescaled_with_a_warning():
    with pytest.warns(UserWarning, match="sum to 0.99"):
        marginals = oa.Marginals([0.33, 0.33, 0.33], [0.4, 0.4, 0.2])
    assert marginals.treated == (Fraction(1, 3),) * 3


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: oa.Marginals([-0.1, 1.1], [0.5, 0.5]), "negative"),
        (lambda: oa.Marginals([math.nan, 1], [0.5, 0.5]), "finite number"),
        (lambda: oa.Marginals([math.inf, 1], [0.5, 0.5]), "finite number"),
        (lambda: oa.Marginals(["1e999999999", 1], [0.5, 0.5]), "finite number"),
        (lambda: oa.Marginals([True, False], [0.5, 0.5]), "finite number"),
        (lambda: oa.Marginals([[0.5], [0.2, 0.3]], [0.5, 0.5]), "finite number"),
        (lambda: oa.Marginals([0.3, 0.3, 0.3], [0.4, 0.4, 0.2]), "must sum to 1"),
        (lambda: oa.Marginals([0.333, 0.333, 0.324], [0.4, 0.4, 0.2]), "must sum to 1"),
        (lambda: oa.Marginals([0.5, 0.5], [0.4, 0.4, 0.2]), "lengths must be the same"),
        (lambda: oa.Marginals([1], [1]), "at least 2"),
        (lambda: oa.Marginals(0.5, 0.5), "must be a list"),
        (lambda: oa.Marginals([0] * 300 + [1], [1] + [0] * 300), "limit is 101"),
        (lambda: oa.Marginals([0, 1], [1, 0], labels=["a", "a"]), "repeated"),
        (lambda: oa.Marginals([0, 1], [1, 0], labels=["a"]), "1 labels for 2"),
        (lambda: oa.Marginals.from_odds_ratio([0.5, 0.5], 0), "above 0"),
        (lambda: oa.Marginals.from_counts([0, 0], [1, 1]), "arm is empty"),
        (lambda: oa.Joint([[0.5, 0.25], [0.25]]), "must be square"),
        (lambda: oa.Population([[1.5, 1], [1, 1]]), "whole number"),
        (lambda: oa.Population([[0, 0], [0, 0]]), "1 or more"),
        (lambda: oa.Population([[1, 1], [1, 1]]).randomize(4), "arm empty"),
        (lambda: oa.Population([[1, 1], [1, 1]]).randomize(rng="x"), "rng must be"),
        (lambda: oa.Trial([1, 2.5], [1, 1]), "whole number"),
        (lambda: oa.Trial([1, -2], [1, 1]), "0 or more"),
        (lambda: oa.Trial([0, 0], [1, 1]), "treated arm is empty"),
        (lambda: oa.Trial([10**30, 0], [1, 1]), "at most"),
        (lambda: oa.Trial(pd.Series([1, 1, 1, 2, 0, 0]).value_counts(), [1, 1, 1]), "out of order"),
        (lambda: oa.Trial(pd.Series({"a": 1, "b": 2}), pd.Series({"b": 2, "a": 1})), "indexes"),
        (lambda: oa.StratifiedTrial({}), "dict"),
        (lambda: oa.StratifiedTrial({"a": oa.trials.ARTHRITIS, "b": oa.trials.ACTT1}), "one scale"),
    ],
)
def test_bad_input_names_its_cause(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_dominance_names_the_cut_that_fails():
    marginals = oa.Marginals([0.1, 0.7, 0.2], [0.4, 0.3, 0.3], labels=["bad", "fair", "good"])
    assert marginals.failing_cuts == (2,)
    assert "“good” or better is 0.2 under treatment but 0.3" in marginals.explain_dominance()
    assert not oa.paper.P1.marginals.treated_dominates
    assert oa.paper.P2.marginals.treated_dominates


def test_kappa_of_the_papers_examples():
    assert [p.kappa for p in (oa.paper.P1, oa.paper.P2, oa.paper.P3)] == [0, -0.5, 0]
    assert oa.Joint([[0.3, 0], [0, 0.7]]).kappa == 1


def test_kappa_is_nan_and_says_so_when_everyone_is_in_one_cell():
    joint = oa.Joint([[1, 0], [0, 0]])
    assert math.isnan(joint.kappa)
    assert "undefined" in repr(joint)


def test_an_odds_ratio_holds_at_every_cut():
    marginals = oa.Marginals.from_odds_ratio(support.RANKIN, 1.5)
    for cut in range(1, 7):
        odds = [sum(p[cut:]) / sum(p[:cut]) for p in (marginals.treated, marginals.control)]
        assert odds[0] / odds[1] == Fraction(3, 2)


@given(support.marginals(), st.integers(1, 200))
def test_rounding_moves_each_share_by_less_than_a_unit(marginals, n):
    for before, after in zip(marginals.treated, marginals.rounded(n).treated, strict=True):
        assert (n * after).denominator == 1
        assert abs(n * (after - before)) < 1


def test_randomizing_shows_y1_of_the_treated_and_y0_of_the_rest():
    population = oa.Population([[0, 0, 0], [0, 0, 0], [7, 0, 0]])
    assert population.randomize(3, rng=0) == oa.Trial([0, 0, 3], [4, 0, 0])
    assert population.science_table().to_numpy().tolist() == [[2, 0]] * 7


def test_uneven_allocation_does_not_bias_stratified_marginals():
    trial = oa.StratifiedTrial({"mild": oa.Trial([0, 9], [0, 1]), "ill": oa.Trial([1, 0], [9, 0])})
    assert trial.marginals.mann_whitney_effect == 0.5
    assert trial.pooled.marginals.mann_whitney_effect == 0.9


def test_objects_are_values():
    population = oa.calibrate(oa.mixture(CASE, 0.25), 120)
    for thing in (CASE, oa.mixture(CASE, 0.25), population, oa.trials.ARTHRITIS_BY_SEX):
        assert {thing} == {pickle.loads(pickle.dumps(thing))}
    with pytest.raises(ValueError, match="read-only"):
        population.counts[0, 0] = 1


def test_a_long_scale_is_shown_down_the_page():
    labels = [f"Hospitalized, grade {grade}" for grade in range(11)]
    trial = oa.Trial(range(11), range(11), labels=labels)
    assert max(map(len, repr(trial).splitlines())) < 60
    assert "11: Hospitalized, grade 10" in repr(oa.StratifiedTrial({"a": trial}))


def test_labels_stay_text_in_html():
    marginals = oa.Marginals([0.5, 0.5], [0.5, 0.5], labels=["<b>", "$5 or $6"])
    for thing in (marginals, oa.independent(marginals), oa.theorem_steps(marginals)[0]):
        assert "<th>&lt;b&gt;</th>" in thing._repr_html_()
        assert "$5 or $" not in thing._repr_html_()
        assert "$5 or $6" in repr(thing)
