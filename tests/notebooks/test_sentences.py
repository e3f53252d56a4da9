"""The numbers that the chapters' prose states, each worked out afresh and sought in the text."""

from fractions import Fraction
from math import floor

import numpy as np
import pytest
from scipy import optimize, stats

import ordalt as oa
from ordalt.display import explore
from ordalt.display.exercises.answers import MARKERS
from ordalt.reporting import catalog
from tests.notebooks.test_claims import every_u, ranks, run, variance_of_u
from tests.support import output_text

CASES = oa.paper.CASES
LEAPS = oa.Marginals([0.05, 0.65, 0.3], [0.3, 0.65, 0.05])


def says(chapter, *phrases):
    cells = catalog.load(catalog.CHAPTERS[chapter - 1]).cells
    prose = "".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert [phrase for phrase in phrases if phrase not in prose] == []


def units(marginals, lam, n):
    return oa.calibrate(oa.mixture(marginals, lam), n)


def columns(population):
    return population.science_table().to_numpy().T


def covariance(population):
    return np.cov(*ranks(*columns(population)))[0, 1]


def ends(marginals, n, **options):
    return [oa.power(units(marginals, lam, n), **options).power for lam in (0, 1)]


def among_maximisers(marginals, weights):
    """The least and greatest Σ weights × P, over the tables whose diagonal is full."""
    size, shares = marginals.n_categories, np.array(marginals.treated + marginals.control, float)
    sums = np.vstack([np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))])
    full = np.diag(np.minimum(shares[:size], shares[size:])).ravel()
    rules = {"A_eq": sums, "b_eq": shares, "bounds": [(least, 1) for least in full]}
    return [way * optimize.linprog(way * np.ravel(weights), **rules).fun for way in (1, -1)]


def test_the_repairs_to_the_papers_proof_and_rounding():
    marks = "example = ", "def fill_columns", "def papers_rule"
    names = run("03_alternatives", *marks)[0]
    filled = names["fill_columns"](np.array([0.1, 0.5, 0.1, 0.3]), np.array([0.2, 0.1, 0.5, 0.2]))
    assert filled[3].astype(float) == pytest.approx([-0.3, 0, 0.4, 0.2])
    awkward = oa.mixture(names["example"], 0.35)
    assert oa.calibrate(awkward, 100).marginals == names["example"]
    says(
        3,
        "rows sum to {}, {}, {} and {}".format(*names["papers_rule"](awkward, 100).sum(axis=1)),
        f"`floor(100 * 0.29)` is {floor(100 * 0.29)}",
        "an entry of $-0.3$",
    )


def test_the_effects_variance_narrows_the_estimate_only_with_the_marginals_fixed():
    y0 = np.array([0, 0, 0, 0, 1, 1])
    assert every_u(y0[::-1], y0, 3).var() < every_u(y0, y0, 3).var()
    assert every_u(y0, 0 * y0, 3).var() > every_u(0 * y0, 0 * y0, 3).var()
    says(4, "With the marginals fixed, the more the effect varies")


def least_lead(n, successes):
    """Of the treated over the controls, for the exact test to reject with equal arms."""
    law, treated = stats.hypergeom(n, successes, n // 2), np.arange(successes + 1)
    return 2 * treated[2 * law.sf(treated - 1) < 0.05][0] - successes


def test_the_threshold_and_the_normal_curve():
    normal_power = run("04_simulation", "def normal_power")[0]["normal_power"]
    smooth, variance = 1.96 * np.sqrt(0.99 / 49), 0.69 / 49
    unstepped, exact = stats.norm.sf(smooth, 0.3, np.sqrt(variance)), ends(CASES[1], 50)[0]
    assert [least_lead(50, total) for total in (27, 28)] == [9, 8]
    assert normal_power(variance, 50) == pytest.approx(exact, abs=0.001)
    small = units(CASES[1], 1, 40)
    miss = normal_power(variance_of_u(*columns(small), 20) / 400**2, 40) - oa.power(small).power
    says(
        4,
        f"a lead of {25 * smooth:.0f} successes",
        f"from {unstepped:.2f} to {exact:.2f}",
        f"at $N = 40$ it can miss by {abs(miss):.3f}",
    )


def test_case_2_has_a_lower_threshold_only_in_large_trials():
    def leads(n, share):
        return {least_lead(n, round(share * n) + more) for more in range(-4, 5)}

    assert leads(120, 0.55) == leads(120, 0.35) == {12, 13}
    assert max(leads(4000, 0.35)) < min(leads(4000, 0.55))
    says(4, "at $N = 120$ both mostly need a lead of 12 or 13")


def test_the_ranks_of_the_eight_patients():
    found = ranks(np.array([2, 2, 1, 2, 1, 2, 0, 1]), np.array([0, 1, 0, 2, 0, 1, 0, 1]))
    assert np.cov(*found)[0, 1] > 0
    for arm, row in zip("10", found, strict=True):
        says(4, f"| $16A({arm})$ | {' | '.join(f'{16 * rank:g}' for rank in row)} |")


@pytest.mark.parametrize("marginals", [*CASES.values(), LEAPS])
def test_lambda_scales_the_covariance_whose_sign_says_how_u_varies(marginals):
    """With 1,600 units none of these tables has to be rounded."""
    tables = [units(marginals, lam, 1600) for lam in (0, 0.5, 1)]
    first, *rest = map(covariance, tables)
    assert rest == pytest.approx([first / 2, 0], abs=1e-4)
    assert (first < 0) == (marginals == LEAPS)
    variances = [variance_of_u(*columns(each), 800) for each in tables]
    assert set(np.sign(np.diff(variances))) == {-np.sign(first)}


@pytest.mark.parametrize(
    ("marginals", "n", "alpha", "is_high", "rises"),
    [
        (CASES[3], 120, 0.05, True, True),
        (CASES[3], 40, 0.05, False, False),
        (LEAPS, 60, 0.05, True, False),
        (LEAPS, 100, 1e-4, True, False),
        (LEAPS, 100, 1e-5, False, True),
    ],
)
def test_each_cell_of_the_rule_for_a_larger_lambda(marginals, n, alpha, is_high, rises):
    first, last = ends(marginals, n, alpha=alpha, method="exact")
    assert (first > 0.5, last > first) == (is_high, rises)
    assert abs(last - first) > 0.005
    assert rises == (is_high == (covariance(units(marginals, 0, n)) > 0))
    says(
        4, "| Positive | narrows $U$ | rises | falls |", "| Negative | widens $U$ | falls | rises |"
    )


def test_the_rule_holds_on_other_marginals_but_is_only_a_rule_of_thumb():
    """In tenths, so that 100 units need no rounding."""

    def obeys(marginals, alpha):
        first, last = ends(marginals, 100, alpha=alpha)
        is_positive = covariance(units(marginals, 0, 100)) > 0
        return abs(last - first) < 0.002 or (last > first) == ((first > 0.5) == is_positive)

    cuts = np.sort(np.sort(np.random.default_rng(0).integers(1, 10, (40, 2, 2))), axis=1)
    arms = np.diff(cuts, prepend=0, append=10)
    assert all(obeys(oa.Marginals.from_counts(*pair), 0.05) for pair in arms)
    assert not obeys(oa.Marginals.from_counts([0, 7, 3], [2, 7, 1]), 0.001)
    says(4, "Below is a rule of thumb")


def test_the_leaps():
    closest = oa.max_kappa(LEAPS)
    assert closest.fractions[2][0] == Fraction(1, 4)
    assert covariance(units(LEAPS, 0, 60)) < 0 < covariance(units(LEAPS, 1, 60))
    says(4, f"$\\kappa = {closest.kappa:.2f}$ and yet a *negative* covariance")


@pytest.mark.parametrize("preset", range(3))
def test_the_explorers_spread_is_near_the_exact_one_and_follows_the_covariance(preset):
    explorer, seen = explore.spread(), []
    explorer.controls["preset"].index = preset
    for leaps in (12, 6, 0):
        explorer.controls["cell 2 0"].value = leaps
        cells = [[explorer.controls[f"cell {k} {j}"].value for j in range(3)] for k in range(3)]
        table = oa.Population(cells)
        seen.append([ax.lines[0].get_xdata()[1] for ax in explorer.view[-1].figure.axes[1:]])
        exact = np.sqrt(variance_of_u(*columns(table), table.n // 2))
        assert seen[-1][2] == pytest.approx(exact, rel=0.05)
    assert (np.diff(seen, axis=0)[:, 1:3] > 0).all()
    assert table == oa.calibrate(oa.comonotone(table.marginals), table.n)


def test_below_one_half_the_comonotone_table_is_far_from_the_worst():
    found = oa.power_range(CASES[3], n=40, exhaustive=True, progress=False)
    assert found.least < oa.power(oa.calibrate(oa.comonotone(CASES[3]), 40)).power / 2 < 0.25
    says(4, "far lower below one half")


def test_the_studentized_test_is_safe_in_a_finite_population_only_with_large_arms():
    table = oa.calibrate(oa.comonotone(oa.Marginals([0.1, 0.8, 0.1], [0.4, 0.2, 0.4])), 90)
    even, uneven = (oa.power(table, arm, statistic="studentized").power for arm in (45, 80))
    assert even < 0.05 < uneven
    says(5, "In a finite population with two large arms")


def test_independence_is_enough_for_a_power_below_alpha():
    says(4, f"has a power of {oa.power(oa.calibrate(oa.paper.P3, 90)).power:.3f}.")


def test_the_middle_category_is_blind_to_the_leaps():
    def middle(treated, control):
        return treated[:, 1] - control[:, 1]

    assert oa.power(units(LEAPS, 0, 60), statistic=middle).power < 0.05


def test_the_table_without_dominance_is_no_extension_of_theorem_1():
    before, after = (
        oa.Marginals(treated, [0.4, 0.1, 0.4, 0.1])
        for treated in ([0.1, 0.4, 0.1, 0.4], [0.1, 0.401, 0.099, 0.4])
    )
    harm = np.triu(np.ones((4, 4)), 1)
    assert (oa.max_kappa(before).matrix * harm).sum() == 0
    ours, least = (oa.max_kappa(after).matrix * harm).sum(), among_maximisers(after, harm)[0]
    says(5, f"harms {ours:.0%}, where another with the same κ harms {least:.1%}")


def test_the_leeway_of_the_share_helped_is_that_of_a_linear_programme():
    marks = "stratified = ", "pooled = ", "fair = ", "maximiser = ", "def extremes", "bounds = oa"
    marks += "def draw_marginals", "oa.posterior(", "def leeway"
    names = run("05_discussion", *marks, rng=np.random.default_rng(0))[0]
    helped = np.tri(6, k=-1)
    for each in [*names["drawn"][:12], names["fair"].marginals]:
        ours = (oa.max_kappa(each).matrix * helped).sum()
        assert names["leeway"](each) + ours == pytest.approx(among_maximisers(each, helped))
    assert 0 < names["up"] < names["down"] < 0.03


def test_the_blocked_standard_errors_depart_from_the_formula_as_the_text_says():
    blocks = explore.blocks_like(oa.trials.STREPTOMYCIN_BY_CONDITION, 30)
    gain = oa.blocking_gain(blocks, draws=20_000, rng=0)
    unblocked, blocked = (
        each.standard_error / np.sqrt(each.power * (1 - each.power) / each.draws)
        for each in (gain.unblocked, gain.blocked)
    )
    assert unblocked <= 1.001
    assert blocked >= 0.999
    says(5, "need not follow section 4.2's formula")


def test_the_rates_of_rejection_under_the_weak_null():
    names = run("05_discussion", "narrowing = ")[0]
    by_u, studentized = names["rejected"].values()
    assert names["narrowing"].mann_whitney_effect == 0.5
    assert (np.diff(by_u) > 0).all()
    says(5, f"up to {max(by_u):.0%}", f"between {min(studentized):.0%} and {max(studentized):.0%}")
    assert f"from {by_u[0]:.0%} to {by_u[-1]:.0%}" in output_text(catalog.load("05_discussion"))
    a1, a0 = ranks(*columns(units(names["narrowing"], 0, 10)))
    assert [a1.var(), a0.var()] == pytest.approx(MARKERS["5.10"].right())


def test_the_last_problem():
    whole, merged = oa.trials.STREPTOMYCIN, oa.Trial([15, 12, 28], [32, 16, 4])
    assert np.add.reduceat(whole.treated, [0, 3, 5]).tolist() == merged.treated.tolist()
    assert np.add.reduceat(whole.control, [0, 3, 5]).tolist() == merged.control.tolist()
    before, after = (oa.randomization_test(each).pvalue for each in (whole, merged))
    assert after < before
    wins = merged.treated @ (merged.control.cumsum() - merged.control)
    assert round(5 * wins / (merged.n_treated * merged.n_control)) == 3
    says(5, "win three pairs in five")
    assert oa.effect_bounds(merged.marginals).benefit[0] < 0.5
    full, half = oa.sample_size(merged.marginals, 0.9).n, MARKERS["5.11-plan"].right()
    assert round(half / full) == 4
    halved = oa.hellinger_sequence(merged.marginals, steps=2)[1]
    assert covariance(units(halved, 0, half)) > 0
    assert np.diff(ends(halved, half)) > 0
    says(
        5,
        f"{1e6 * before:.2f} \\times 10^{{-6}}",
        f"move from {whole.marginals.mann_whitney_effect:.3f}",
        f"{full} patients give a power of 0.9",
    )
