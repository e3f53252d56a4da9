"""The chapters' mathematics against brute force, and their sentences at other parameters."""

import ast
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ordalt as oa
from ordalt.display.canvas import Picture
from ordalt.display.exercises.answers import MARKERS
from ordalt.reporting import catalog


def run(name, *marks, **parameters):
    """Run a chapter's settings and imports, then the first code cell that holds each mark.

    Gives the variables, and what those cells show as text.
    """
    settings, imports, *code = (c.source for c in catalog.load(name).cells if c.cell_type == "code")
    names, shown = {}, []
    exec(f"{settings}\n{imports}", names)
    names |= parameters
    for mark in marks:
        *body, last = ast.parse(next(source for source in code if mark in source)).body
        is_shown = isinstance(last, ast.Expr)
        exec(ast.unparse(ast.Module(body if is_shown else [*body, last], [])), names)
        value = eval(ast.unparse(last), names) if is_shown else ""
        shown.append(value.alt if isinstance(value, Picture) else str(value))
    return names, "\n".join(shown)


def outcomes(categories, least=4, most=9):
    unit = st.tuples(*[st.integers(0, categories - 1)] * 2)
    return st.lists(unit, min_size=least, max_size=most).map(lambda units: np.array(units).T)


def every_u(y1, y0, n1):
    signs, units = np.sign(np.subtract.outer(y1, y0)), range(len(y1))
    arms = (np.isin(units, chosen) for chosen in combinations(units, n1))
    return np.array([signs[arm][:, ~arm].sum() for arm in arms])


def tabulated(y1, y0, categories):
    counts = np.zeros((categories, categories), dtype=int)
    np.add.at(counts, (y1, y0), 1)
    return oa.Population(counts)


def ranks(y1, y0):
    """A(1) and A(0) of section 4.5."""
    wins = (1 + np.sign(np.subtract.outer(y1, y0))) / 2
    return wins.mean(axis=1), 1 - wins.mean(axis=0)


@pytest.fixture(scope="module")
def section_4_5():
    return run("04_simulation", "cases = ", "def neyman_variance", "def exact_variance")[0]


@given(outcomes(2), st.integers(1, 3))
def test_neymans_variance_is_that_of_u_for_a_binary_outcome(section_4_5, table, n1):
    y1, y0 = table
    n, effects = len(y1), y1 - y0
    estimates = every_u(y1, y0, n1) / (n1 * (n - n1))
    tau, harmed = effects.mean(), np.mean(effects < 0)
    assert estimates.mean() == pytest.approx(tau)
    assert section_4_5["neyman_variance"](y1, y0, n1) == pytest.approx(estimates.var())
    assert section_4_5["exact_variance"](tabulated(y1, y0, 2), n1) == pytest.approx(estimates.var())
    assert effects.var(ddof=1) == pytest.approx((tau + 2 * harmed - tau**2) * n / (n - 1))


def test_the_table_of_neymans_variance_can_be_checked_by_hand(section_4_5):
    rows = section_4_5["rows"]
    assert {lam for _, lam, *_ in rows} == {0, 1}
    for n, lam, printed, *_ in rows:
        assert printed == f"{(2 * (0.21 + 0.24) - (0.21 + 0.24 * lam)) / (n - 1):.6f}"
    assert [exact for n, *_, exact in rows if n == 50] == pytest.approx([0.5, 0.5], abs=1e-6)


@given(st.lists(st.integers(-9, 9), min_size=4, max_size=8), st.integers(1, 3))
def test_the_variance_of_a_total_drawn_without_replacement(urn, n1):
    totals, n = [sum(drawn) for drawn in combinations(urn, n1)], len(urn)
    assert np.var(totals) == pytest.approx(n1 * (n - n1) / n * np.var(urn, ddof=1))


def test_case_2_has_the_effect_of_case_1_with_less_spread_and_a_lower_threshold():
    found = []
    for case in (1, 2):
        units = oa.calibrate(oa.mixture(oa.paper.CASES[case], 0), 20)
        y1, y0 = units.science_table().to_numpy().T
        pooled = np.arange(20) < (y1.sum() + y0.sum()) / 2
        assert (y1 - y0).mean() == pytest.approx(0.3)
        tables = (y1, y0), (pooled.astype(int),) * 2
        found.append([19 * variance_of_u(*table, 10) / 100**2 for table in tables])
    assert found[0] == pytest.approx([0.69, 0.99])
    assert found[1] == pytest.approx(MARKERS["4.10"].right())
    assert np.less(found[1], found[0]).all()


def test_sampling_costs_power_when_it_is_high_and_adds_some_when_it_is_low():
    low, high = (oa.sample_size(oa.paper.CASES[3], power, progress=False) for power in (0.4, 0.95))
    assert low.sampled_power > low.finite_power
    assert high.sampled_power < high.finite_power


def test_our_binary_test_is_fishers_made_two_sided_by_distance():
    prose = "".join(cell.source for cell in catalog.load("02_randomization_tests").cells)
    arms = [40, 0], [170, 30]
    ours, scipys = oa.randomization_test(oa.Trial(*arms)).pvalue, stats.fisher_exact(arms).pvalue
    successes = np.arange(31)
    chances = stats.hypergeom.pmf(successes, 240, 30, 40)
    assert ours == pytest.approx(chances[abs(successes - 5) >= 5].sum())
    assert f"`oa.Trial{arms}` we get {ours:.4f}, and they {scipys:.4f}." in prose


@given(outcomes(3, most=8))
def test_the_mean_difference_gives_the_exact_cochran_armitage_test(table):
    seen, scores = table[0], np.array([0, 1, 5])
    centred = len(seen) * scores[seen] - scores[seen].sum()
    trends = [abs(sum(treated)) for treated in combinations(centred, 3)]
    trial = oa.Trial(*(np.bincount(arm, minlength=3) for arm in (seen[:3], seen[3:])))
    test = oa.randomization_test(trial, statistic="mean-difference", scores=scores)
    assert test.pvalue == pytest.approx(np.mean(np.greater_equal(trends, trends[0])))


def variance_of_u(y1, y0, n1):
    """Exactly, at any size, from the chances that two, three or four units fall in given arms."""
    signs, n = np.sign(np.subtract.outer(y1, y0)).astype(float), len(y1)
    np.fill_diagonal(signs, 0)
    n0, rows, columns, same = n - n1, signs.sum(axis=1), signs.sum(axis=0), (signs**2).sum()
    by_row, by_column = rows @ rows - same, columns @ columns - same
    clashing = 2 * rows @ columns - (signs * signs.T).sum()
    apart = signs.sum() ** 2 - same - by_row - by_column - clashing
    three = (by_row * (n0 - 1) + by_column * (n1 - 1)) / (n - 2)
    four = apart * (n1 - 1) * (n0 - 1) / ((n - 2) * (n - 3))
    pair = n1 * n0 / (n * (n - 1))
    return pair * (same + three + four) - (pair * signs.sum()) ** 2


@given(outcomes(4), st.integers(1, 3))
def test_the_moments_of_u(table, n1):
    """The bias of section 5.4, and the exact variance on which the next test relies."""
    y1, y0 = table
    n, u = len(y1), every_u(y1, y0, n1)
    theta, own = ranks(y1, y0)[0].mean(), (1 + np.sign(y1 - y0).mean()) / 2
    assert 0.5 + u.mean() / (2 * n1 * (n - n1)) == pytest.approx(theta + (theta - own) / (n - 1))
    assert variance_of_u(y1, y0, n1) == pytest.approx(u.var(), abs=1e-9)


@pytest.mark.parametrize("join", [oa.comonotone, oa.max_kappa, oa.independent])
@pytest.mark.parametrize(("n", "n1"), [(120, 60), (120, 30), (1200, 400)])
def test_with_ranks_neymans_variance_is_right_to_first_order(section_4_5, join, n, n1):
    y1, y0 = oa.calibrate(join(oa.paper.CASES[3]), n).science_table().to_numpy().T
    first_order = (2 * n1 * (n - n1)) ** 2 * section_4_5["neyman_variance"](*ranks(y1, y0), n1)
    assert first_order == pytest.approx(variance_of_u(y1, y0, n1), rel=3 / n)


def test_the_comonotone_table_has_less_kappa_and_more_variance():
    tables = [oa.calibrate(join(oa.paper.CASES[3]), 120) for join in (oa.comonotone, oa.max_kappa)]
    first, second = (variance_of_u(*each.science_table().to_numpy().T, 60) for each in tables)
    assert tables[0].kappa < tables[1].kappa
    assert first > second


@given(outcomes(4, most=5), st.integers(1, 3))
def test_no_pairing_has_a_larger_first_order_variance_than_the_comonotone(section_4_5, table, n1):
    y1, y0 = np.sort(table)
    found = [section_4_5["neyman_variance"](*ranks(np.array(y), y0), n1) for y in permutations(y1)]
    assert found[0] == pytest.approx(max(found))


@given(outcomes(5, least=1))
def test_dominance_with_unequal_marginals_gives_an_effect_above_a_half(table):
    y1, y0 = table.max(axis=0), table.min(axis=0)
    p1, p0 = (np.bincount(y, minlength=5) / len(y) for y in (y1, y0))
    gains, theta = np.cumsum((p1 - p0)[::-1])[::-1], ranks(y1, y0)[0].mean()
    assert theta - 0.5 == pytest.approx((p0[:-1] + p0[1:]) @ gains[1:] / 2)
    assert (theta > 0.5 + 1e-9) == (y1 != y0).any()


@pytest.fixture(scope="module")
def fill():
    return run("03_alternatives", "example = ", "def fill_columns")[0]["fill_columns"]


@given(outcomes(5, least=1))
def test_the_construction_gives_a_table_only_under_dominance(fill, table):
    marginals = tabulated(*table, 5).marginals
    try:
        filled = fill(np.array(marginals.treated), np.array(marginals.control))
        is_table = filled.min() >= 0 and tuple(filled.sum(axis=1)) == marginals.treated
    except ZeroDivisionError:
        is_table = False
    assert is_table == marginals.treated_dominates


def test_marginals_are_said_to_be_rounded_when_they_are():
    marks = "marginals = explore", "joint = oa.mixture", "population = oa.calibrate(joint"
    marks += ("rounded first",)
    settings = {"treated": [7, 3], "control": [40, 60], "lam": 1}
    assert "rounded first" in run("03_alternatives", *marks, n=25, **settings)[1]
    assert "rounded" not in run("03_alternatives", *marks, n=50, **settings)[1]


def claims(**parameters):
    marks = "cases = ", "grid = oa.power_grid(cases, sizes", "powers = ", "gaps = ", "tends to 1"
    return run("04_simulation", *marks, **parameters)[1]


def test_small_powers_are_not_said_to_tend_to_one():
    text = claims(sizes=[20, 40, 60], treated_share=0.25, alpha=0.01)
    assert "These sizes do not show that: at N = 60 the highest power is 0.30" in text
    assert "towards 1" not in text


def test_powers_that_are_all_zero_refute_no_claim():
    rows = [row for row in claims(sizes=[4, 6], lambdas=[0, 1]).splitlines() if "0 of " in row]
    assert len(rows) == 4
    assert all(row.endswith("too close to call") for row in rows)


@pytest.mark.parametrize(
    ("lam", "assumed"),
    [(0, "all the patients"), ("1/4", "75% of the patients"), (1, "are independent")],
)
def test_the_posterior_says_what_lambda_assumes(lam, assumed):
    marks = "stratified = ", "pooled = ", "fair = ", "maximiser = ", "def extremes"
    marks += "bounds = oa", "oa.posterior(", "assumed"
    text = run("05_discussion", *marks, trial_name="arthritis", lam=lam)[1]
    assert assumed in text
    assert ("nobody is harmed" in text) == (lam != 1)


def test_the_coverage_is_of_the_interval_that_was_taught():
    marks = "stratified = ", "def share_beaten", "def interval", "def coverage"
    rng = np.random.default_rng(0)
    names = run("05_discussion", *marks, trial_name="arthritis", confidence=0.8, rng=rng)[0]
    assert names["interval"](names["eight"]) == pytest.approx(
        13 / 16 + np.array([-1, 1]) * 1.28155 * np.sqrt(5 / 192), abs=1e-5
    )
    assert min(names["covered"].values()) > 0.75
    names["interval"] = lambda trial: (0, 0)
    assert names["coverage"](oa.comonotone(names["trial"].marginals), runs=50) == 0


@pytest.mark.parametrize(
    ("parameters", "said", "unsaid"),
    [
        (
            {"treated": ".4,.2,.4", "control": ".2,.6,.2", "statistics": "mann-whitney,chi-square"},
            "chi-square leads clearly",
            "cannot separate",
        ),
        (
            {"treated": [20, 10, 70], "control": "1,4,5"},
            "cut:1 is the power to show a harm",
            "cancel",
        ),
        ({"treated": [0.3, 0.7], "control": [0.6, 0.4]}, "cannot separate", "leads"),
        ({"statistics": ["mean-difference"], "sizes": [7]}, "had to round", "leads"),
        ({"statistics": ["cut:3"], "treated_share": "1:59"}, "for cut:3", "cannot separate"),
    ],
)
def test_the_power_functions_are_discussed_as_they_come_out(parameters, said, unsaid):
    marks = "cases = ", "design = ", "own = ", "curves = ", "leaders = "
    text = run("04_simulation", *marks, **{"sizes": [60], "lambdas": [0]} | parameters)[1]
    assert said in text
    assert unsaid not in text
