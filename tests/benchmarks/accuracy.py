"""How good the approximations are: python -m tests.benchmarks.accuracy"""

import numpy as np

import ordalt as oa
from tests.support import RANKIN

SCALES = {
    "J = 2": [0.6, 0.4],
    "J = 3": [0.4, 0.4, 0.2],
    "J = 7": RANKIN,
    "J = 6, 85% in one category": [0.03] * 5 + [0.85],
}


def power_formula():
    """The worst error over two associations and two effects, with powers near 0.5 and 0.9."""
    print("| scale | N = 40 | N = 120 | N = 500 | N = 2000 |")
    within = []
    for name, control in SCALES.items():
        worst = []
        for n in (40, 120, 500, 2000):
            errors = []
            for spread in (2.0, 3.2):
                untied = 1 - sum(float(p) ** 3 for p in oa.Marginals(control, control).control)
                log_odds = -spread * np.sqrt(12 / (n * untied))
                marginals = oa.Marginals.from_odds_ratio(control, round(np.exp(log_odds), 4))
                for coupling in (oa.comonotone, oa.independent):
                    population = oa.calibrate(coupling(marginals), n)
                    formula, truth = (
                        oa.power(population, method="asymptotic"),
                        oa.power(population, rng=0),
                    )
                    errors.append(abs(formula.power - truth.power))
                    within.append(errors[-1] <= formula.approximation_error)
            worst.append(f"{max(errors):.3f}")
        print(f"| {name} | {' | '.join(worst)} |", flush=True)
    print(f"The stated error held for {sum(within)} of {len(within)} powers.")


def random_designs(rng, count):
    for _ in range(count):
        size, n = rng.integers(2, 8), rng.choice([20, 60, 200])
        cells = rng.multinomial(n, rng.dirichlet(np.full(size * size, 0.5))).reshape(size, size)
        yield oa.Population(cells), int(n * rng.choice([0.2, 0.5]))


def normal_pvalues(rng):
    trials = [population.randomize(n1, rng=rng) for population, n1 in random_designs(rng, 500)]
    for statistic, most in (("mann-whitney", 200), ("chi-square", 60)):
        within = []
        for trial in (trial for trial in trials if trial.n <= most):
            exact, normal = (
                oa.randomization_test(trial, statistic=statistic, method=method)
                for method in ("exact", "asymptotic")
            )
            within.append(abs(exact.pvalue - normal.pvalue) <= normal.approximation_error + 1e-12)
        print(f"The stated error held for {sum(within)} of {len(within)} {statistic} p-values.")


if __name__ == "__main__":
    power_formula()
    normal_pvalues(np.random.default_rng(0))
