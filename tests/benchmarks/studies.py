"""A study of three statistics: its time beside plain re-dealing, and the honesty of its errors."""

import resource
import sys
import time

import numpy as np

import ordalt as oa
from ordalt.inference.choosing import choose_statistic

STATISTICS = ["mann-whitney", "chi-square", "kolmogorov-smirnov"]
SIZES, DRAWS = [60, 120, 180], 10_000
SHAPES = {
    4: [0.2, 0.25, 0.3, 0.25],
    5: [0.1, 0.2, 0.3, 0.25, 0.15],
    7: [0.12, 0.08, 0.2, 0.2, 0.15, 0.15, 0.1],
}


def marginals(categories):
    return oa.Marginals.from_odds_ratio(SHAPES[categories], 2)


def plain_redealing(population, name, trials, rng, deals=1000):
    """The paper's procedure: every trial is re-dealt in full."""
    statistic = choose_statistic(name, None, population.labels, "two-sided")
    rejected = 0
    for _ in range(trials):
        treated = rng.multivariate_hypergeometric(population.counts.ravel(), population.n // 2)
        treated = treated.reshape(population.counts.shape)
        arms = treated.sum(axis=1), (population.counts - treated).sum(axis=0)
        pooled = np.add(*arms)
        dealt = rng.multivariate_hypergeometric(pooled, population.n // 2, deals)
        extreme = (
            abs(statistic.values(dealt, pooled - dealt)) >= abs(statistic.values(*arms)) - 1e-9
        )
        rejected += extreme.mean() < 0.05
    return rejected / trials


def speed():
    print("| Categories | Seconds | Largest standard error | Plain re-dealing, seconds |")
    for categories in SHAPES:
        start = time.process_time()
        grid = oa.power_grid(marginals(categories), SIZES, statistic=STATISTICS, draws=DRAWS, rng=0)
        seconds, start, rng = (
            time.process_time() - start,
            time.process_time(),
            np.random.default_rng(0),
        )
        for row in grid.itertuples():  # a fiftieth of the trials
            population = oa.calibrate(oa.mixture(marginals(categories), row.lam), row.n)
            plain_redealing(population, row.statistic, 200, rng)
        plain = 50 * (time.process_time() - start)
        print(
            f"| {categories} | {seconds:.1f} | {grid['standard_error'].max():.4f} | {plain:.0f} |"
        )
    eleven = oa.calibrate(oa.mixture(oa.Marginals.from_odds_ratio([1 / 11] * 11, 2), 0.5), 600)
    start = time.process_time()
    found = oa.power(eleven, statistic="chi-square", alpha=0.001, draws=20_000, rng=0)
    print(f"χ², J = 11, α = 0.001: {time.process_time() - start:.1f} s, {found.accuracy}")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000:.0f} MB")


def top_share(treated, control):
    """A statistic of few values, which re-dealing finds hardest; "cut:K" gives the truth."""
    return treated[:, -1] / treated.sum(axis=1) - control[:, -1] / control.sum(axis=1)


def designs():
    """Name, population, options, and the options that give the truth."""
    lumpy = oa.Marginals([0.02, 0.05, 0.58, 0.2, 0.15], [0.05, 0.1, 0.7, 0.1, 0.05])
    sparse = oa.calibrate(oa.mixture(marginals(4), 0), 60)
    five = oa.calibrate(oa.mixture(marginals(5), 0.5), 120)
    seven = oa.calibrate(oa.mixture(marginals(7), 1), 300)
    uneven = oa.calibrate(oa.mixture(lumpy, 0.25), 90)
    long = {"draws": 600_000, "rng": 999}
    for name in STATISTICS[1:]:
        yield f"{name}, J = 4", sparse, {"statistic": name}, {"method": "exact"}
        yield f"{name}, J = 5", five, {"statistic": name}, long
        yield f"{name}, J = 7, α = 0.01", seven, {"statistic": name, "alpha": 0.01}, long
        yield f"{name}, lumpy, 1:2", uneven, {"statistic": name, "n_treated": 30}, long
    yield "top share, J = 5", five, {"statistic": top_share}, {"statistic": "cut:4"}
    yield "top share, J = 7", seven, {"statistic": top_share}, {"statistic": "cut:6"}


def spread(treated, control):
    """A smooth function of a user's, whose null law changes with the pooled counts."""
    distances = (np.arange(treated.shape[1]) - 2.0) ** 2
    return (treated / treated.sum(1)[:, None] - control / control.sum(1)[:, None]) @ distances


def fresh_designs():
    """Likewise, for designs that played no part in shaping the method."""

    def built(treated, control, lam, n):
        return oa.calibrate(oa.mixture(oa.Marginals(treated, control), lam), n)

    long, exact = {"draws": 600_000, "rng": 999}, {"method": "exact"}
    chi, gap = ({"statistic": name} for name in STATISTICS[1:])
    rare = built([0.9, 0.05, 0.03, 0.02], [0.97, 0.01, 0.01, 0.01], 0, 200)
    crossing = built([0.25, 0.15, 0.1, 0.1, 0.15, 0.25], [0.15, 0.15, 0.2, 0.2, 0.15, 0.15], 1, 240)
    eleven = oa.calibrate(oa.mixture(oa.Marginals.from_odds_ratio([1 / 11] * 11, 1.8), 0.75), 500)
    large = oa.calibrate(oa.mixture(oa.Marginals.from_odds_ratio(SHAPES[5], 1.15), 0.5), 8000)
    five = built([0.3, 0.15, 0.1, 0.2, 0.25], [0.2, 0.2, 0.2, 0.2, 0.2], 0.25, 150)
    yield "χ², rare events", rare, chi, exact
    yield "χ², crossing, 3:1", crossing, chi | {"n_treated": 180}, long
    yield "χ², J = 11", eleven, chi, long
    yield "χ², N = 8,000", large, chi, long
    yield "Kolmogorov–Smirnov, crossing, one-sided", crossing, gap | {"alternative": "less"}, long
    yield "U, rare events, 1:3", rare, {"n_treated": 50}, exact
    yield "U, J = 11, α = 0.001", eleven, {"alpha": 0.001}, long
    scored = {"statistic": "mean-difference", "scores": [4, 1, 0, 1, 4]}
    yield "a spread as a function", five, {"statistic": spread}, long | scored


def widest_cut(treated, control):
    """The test of "best-cut", as a user would write it. It takes few values near the critical."""
    n1, n0 = treated.sum(axis=1, keepdims=True), control.sum(axis=1, keepdims=True)
    a, b = treated.cumsum(axis=1)[:, :-1], control.cumsum(axis=1)[:, :-1]
    share = (a + b) / (n1 + n0)
    return (np.abs(b / n0 - a / n1) / np.sqrt(np.maximum(share * (1 - share), 1e-12))).max(axis=1)


def upper_half(treated, control):
    """Few values, whose p-values hardly differ between trials: "cut:3" as a function."""
    return (treated[:, 3:].sum(axis=1) - control[:, 3:].sum(axis=1)) ** 2


def net_wins(treated, control):
    """U, as a function."""
    return (treated * (2 * control.cumsum(axis=1) - control - control.sum(1)[:, None])).sum(axis=1)


def own_designs():
    """Likewise, for users' functions whose truth comes from one of our exact tests."""

    def built(control, odds_ratio, lam, n):
        return oa.calibrate(oa.mixture(oa.Marginals.from_odds_ratio(control, odds_ratio), lam), n)

    long = {"draws": 600_000, "rng": 999}
    skewed = built([0.35, 0.25, 0.15, 0.1, 0.1, 0.05], 1.9, 0.5, 330)
    even = built([0.2, 0.2, 0.15, 0.15, 0.15, 0.15], 1.7, 0, 500)
    widest = {"statistic": widest_cut, "n_treated": 220}
    yield "the widest cut as a function, 2:1", skewed, widest, long | {"statistic": "best-cut"}
    yield "a median split as a function", even, {"statistic": upper_half}, {"statistic": "cut:3"}
    wins = {"statistic": net_wins, "alpha": 0.025, "alternative": "greater"}
    yield "U as a function, one-sided", skewed, wins, long | {"statistic": "mann-whitney"}


def shared_draws(seeds=60):
    """The five λs of one grid share their lotteries, yet each one's error must be honest."""
    options = {"n": 240, "statistic": "chi-square", "progress": False}
    truth = oa.power_grid(marginals(7), **options, draws=600_000, rng=999)["power"]
    grids = [oa.power_grid(marginals(7), **options, draws=DRAWS, rng=seed) for seed in range(seeds)]
    errors = np.ravel([grid["standard_error"] for grid in grids])
    report("χ², five λs together", np.ravel([grid["power"] - truth for grid in grids]), errors)


def report(name, misses, errors):
    z = misses / errors
    cells = f"{z.mean():.2f} | {z.std():.2f} | {(abs(z) < 2).mean():.0%} | {errors.mean():.4f}"
    print(f"| {name} | {cells} |", flush=True)


def honesty(seeds=60):
    print("| Design | Mean error, in standard errors | Their spread | Within two | Mean SE |")
    shared_draws(seeds)
    for name, population, options, exactly in (*own_designs(), *designs(), *fresh_designs()):
        truth = oa.power(population, **options | exactly, progress=False).power
        found = [
            oa.power(population, **options, method="monte-carlo", draws=DRAWS, rng=seed)
            for seed in range(seeds)
        ]
        powers, errors = np.array([(each.power, each.standard_error) for each in found]).T
        report(name, powers - truth, errors)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("speed", "honesty"):
        {"speed": speed, "honesty": honesty}[part]()
