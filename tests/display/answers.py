"""For each exercise, right answers written in different ways, and plausible wrong ones."""

from fractions import Fraction
from math import comb

import numpy as np
from scipy import stats

import ordalt as oa
from tests import support


def pairs(treated, control, tie=0.5):
    listed = [(t > c) + tie * (t == c) for t in patients(treated) for c in patients(control)]
    return sum(listed) / len(listed)


def patients(counts):
    return support.units(counts)


def above(counts):
    return np.cumsum((counts / counts.sum())[::-1])[::-1][1:]


def fisher(treated, control, tail="less"):
    return stats.fisher_exact([treated, control], tail).pvalue


def kappa(p1, p0, smaller=np.minimum):
    return (smaller(p1, p0).sum() - p1 @ p0) / (1 - p1 @ p0)


def theorem(p1, p0):
    return oa.theorem_steps(oa.Marginals(p1, p0))[-1].filled


def blend(p1, p0, lam, closest=theorem):
    return lam * np.outer(p1, p0) + (1 - lam) * np.array(closest(p1, p0), dtype=float)


def binary_power(fail, helped, succeed, alpha=0.05, tail="two-sided"):
    half, total = (fail + helped + succeed) // 2, 0
    for f, h in np.ndindex(fail + 1, helped + 1):
        if 0 <= (s := half - f - h) <= succeed:
            seen = [f, h + s], [fail - f + helped - h, succeed - s]
            if support.pvalues_by_integers(*seen)[tail] < alpha:
                total += comb(fail, f) * comb(helped, h) * comb(succeed, s)
    return total / comb(2 * half, half)


def last_short(sizes, powers, target):
    return sizes[max(i for i, power in enumerate(powers) if power < target) + 1]


def tied_variance(pooled, n1, ties=1):
    n = pooled.sum()
    return n1 * (n - n1) * (n**3 - ties * (pooled**3).sum()) / (3 * n * (n - 1))


def helped(p1, p0, first=0):
    gains = np.array([p1[j:].sum() - p0[j:].sum() for j in range(len(p1))])
    return [max(gains[first:]), 1 + min((gains - p1)[first:])]


def residuals(outcomes, ages):
    scores = 2 * stats.rankdata(outcomes) - len(outcomes) - 1
    line = stats.linregress(ages, scores)
    return scores - line.intercept - line.slope * ages


def by_least_squares(outcomes, ages, treated, rank="average"):
    scores = 2 * stats.rankdata(outcomes, rank) - len(outcomes) - 1
    columns = np.column_stack([np.ones(len(ages)), ages])
    return treated @ (scores - columns @ np.linalg.lstsq(columns, scores)[0])


def top(treated, control):
    return treated[:, 2] - control[:, 2]


P_PLUS = np.array([[0.2, 0, 0], [0, 0.3, 0], [0.2, 0.1, 0.2]])
SURGERY = np.array([[0.1, 0.1, 0], [0, 0.1, 0], [0, 0.2, 0.5]])
GAINS = [563 / 2860, 0.2028, 0.343, 0.36, "0.43"]
JUMPS = np.array([[0, 0.3, 0], [0, 0, 0.3], [0.4, 0, 0]])

# Each key has its right answers, and then its wrong ones.
ANSWERS = {
    "1.1": ([0.5, "3/6"], ["2/6", "4/6"]),
    "1.1b": ([0.75, "9/12"], ["7/12", "11/12", 0.25]),
    "1.2": (
        [GAINS, "0.20, 0.20, 0.34, 0.36, 0.43"],
        [GAINS[::-1], GAINS[:4], [20, 20, 34, 36, 43]],
    ),
    "1.3": ([1.965, 1.97, 2.0], [2.03, 0.2, 4.32]),
    "1.4": ([[0.26, 0.09], (0.258, 0.0915)], [[0.09, 0.26], [0.26, 0.26], [0.26, 0.087]]),
    "1.5": (
        [pairs, lambda t, c: Fraction(pairs(t, c))],
        [lambda t, c: round(pairs(t, c), 3), lambda t, c: pairs(t[:3] + 1, c[:3] + 1)],
    ),
    "1.6": (
        [
            lambda t, c: (above(t) >= above(c)).all(),
            lambda t, c: all(np.cumsum(t / t.sum()) <= np.cumsum(c / c.sum())),
        ],
        [
            lambda t, c: (above(t) > above(c)).all(),
            lambda t, c: (above(t) >= above(c))[:2].all(),
            lambda t, c: (above(t) >= above(c))[[0, -1]].all(),
            lambda t, c: all(t.cumsum() <= c.cumsum()),
            lambda t, c: pairs(t, c) >= 0.5,
        ],
    ),
    "1.7": ([8, "8.0", 2 / 0.25], ["20/3", 0.8, 7.99]),
    "2.1": ([10, "10"], [-10, 100, 17.5]),
    "2.1b": ([[-7, -1, 6, 10], "−7, −1, 6, 10"], [[-7, -1, 6, 17.5], [2, 5, 8.5, 10], 10]),
    "2.2": (["9/70", 0.13, 0.129], ["18/70", "1/70", "10/71", "1/8"]),
    "2.3": ([10, np.int64(10)], [5, 8, 9]),
    "2.4": (["14/70", 0.2], ["15/70", 0.1, "13/70"]),
    "2.5": (
        [
            lambda t, c: support.u_of(patients(t), patients(c)),
            lambda t, c: (2 * pairs(t, c) - 1) * t.sum() * c.sum(),
        ],
        [
            lambda t, c: abs(support.u_of(patients(t), patients(c))),
            lambda t, c: pairs(t, c) * t.sum() * c.sum(),
            lambda t, c: support.u_of(patients(t[:3]), patients(c[:3])),
        ],
    ),
    "2.6": (
        [fisher, lambda t, c: stats.hypergeom.sf(t[1] - 1, sum(t + c), t[1] + c[1], sum(t))],
        [
            lambda t, c: fisher(t, c, "two-sided"),
            lambda t, c: stats.hypergeom.sf(t[1], sum(t + c), t[1] + c[1], sum(t)),
        ],
    ),
    "2.7": (["3/20", 0.15], ["2/19", "3/19", "2/20"]),
    "3.1": (["2/5", 0.4], [0.7, 0.2, 40]),
    "3.2": (
        [P_PLUS, oa.Joint(P_PLUS)],
        [P_PLUS.T, [[0.2, 0, 0], [0.2, 0.1, 0], [0, 0.3, 0.2]], 10 * P_PLUS],
    ),
    "3.3": ([0.5, "1/2"], ["2/7", 0.7]),
    "3.3b": ([0.25, "1/4"], [0.75, 0.6, "1/7"]),
    "3.4": ([6, 6.0], [5, 7]),
    "3.5": (
        [[0, 0.1, 0.06, 0.24], "0, 1/10, 3/50, 6/25"],
        [[0, 0.1, 0.15, 0.15], [0, 0.1, 0.24, 0.06], [0.1, 0.06, 0.24]],
    ),
    "3.6": (
        [kappa, lambda p1, p0: 1 - abs(p1 - p0).sum() / 2 / (1 - sum(p1 * p0))],
        [
            lambda p1, p0: kappa(p1, p0, np.maximum),
            lambda p1, p0: kappa(p1, p0, lambda *p: np.r_[p1[0], np.minimum(*p)[1:-1], p0[-1]]),
        ],
    ),
    "3.7": (
        [blend, lambda *given: blend(*given).tolist()],
        [
            lambda p1, p0, lam: blend(p1, p0, 1 - lam),
            lambda *given: blend(*given, lambda *p: oa.comonotone(oa.Marginals(*p)).matrix),
        ],
    ),
    "4.1": ([90_000, "9e4", 0.9 * 0.1 / 0.001**2], [90, 250_000, 89_500]),
    "4.2": ([0.76, 0.756], [0.8936, 0.75, 75.6]),
    "4.3": ([5.1e-5, 5.06e-5], [0, 0.05, 5.5e-5]),
    "4.4": (
        [top, lambda t, c: top(t, c) ** 2],
        [lambda t, c: t[:, 0] - c[:, 0], lambda t, c: (t - c) @ np.arange(3)],
    ),
    "4.4b": (
        [lambda t, c: t[:, 1] - c[:, 1], lambda t, c: (t[:, 0] + t[:, 2] - c[:, 0] - c[:, 2]) ** 2],
        [top, lambda t, c: (t - c) @ np.arange(3)],
    ),
    "4.5": ([88, "88"], [44, 87, 78]),
    "4.6": (
        [binary_power, lambda *given: np.float32(binary_power(*given))],
        [lambda *given: binary_power(*given, 0.1), lambda *n: binary_power(*n, tail="greater")],
    ),
    "4.7": (
        [
            lambda n, p, goal: min(size for size in n if all(p[n >= size] >= goal)),
            lambda n, p, goal: n[np.minimum.accumulate(p[::-1])[::-1] >= goal][0],
        ],
        [
            last_short,
            lambda n, p, goal: min(size for size in n if all(p[n >= size] > goal)),
            lambda n, p, goal: min(size for size in n if all(p[n >= size] >= 0.8)),
        ],
    ),
    "4.10": ([[0.61, 0.91], "61/100, 91/100"], [[0.69, 0.99], [0.82, 0.91], [0.61, 0.82]]),
    "5.1": (["288/7", 41.1, 41.14], [6.41, 72, 36, 48]),
    "5.2": (
        [SURGERY, SURGERY.tolist()],
        [SURGERY.T, [[0.1, 0.1, 0], [0, 0.1, 0], [0.2, 0, 0.5]]],
    ),
    "5.3": (["1/32", 0.03, 0.031, 0.0313], ["2/70", "1/36", "1/64", "1/33"]),
    "5.4": (
        [JUMPS, [[0, "2/7", 0], [0, 0, "2/7"], ["3/7", 0, 0]]],
        [JUMPS.T, P_PLUS, [[0, "1/3", 0], [0, 0, "1/3"], ["1/3", 0, 0]]],
    ),
    "5.5": (
        [tied_variance, lambda t, n: Fraction(tied_variance(t, n))],
        [lambda t, n: tied_variance(t, n, 0), lambda t, n: tied_variance(t, t.sum() / 2)],
    ),
    "5.6": (
        [
            helped,
            lambda *p: support.linear_programme(oa.Marginals(*p), np.tri(len(p[0]), k=-1)),
        ],
        [lambda p1, p0: helped(p1, p0, first=1), lambda p1, p0: helped(p1, p0)[::-1]],
    ),
    "5.7": (["13/7", 1.86], [0.65, "7/13", 1.3]),
    "5.9": (
        [lambda y, ages, treated: residuals(y, ages)[treated].sum(), by_least_squares],
        [
            lambda y, ages, treated: residuals(y, ages)[treated].mean(),
            lambda y, ages, treated: residuals(y, ages)[~treated].sum(),
            lambda *given: by_least_squares(*given, rank="ordinal"),
        ],
    ),
    "5.10": ([[0.018, 0.162], "0.02, 0.16"], [[0.162, 0.018], [0.072, 0.0405]]),
    "5.11-test": ([2.89e-6, 2.9e-6], [0, 3.15e-6, 1.44e-6]),
    "5.11-estimate": (
        [[0.74, 0.64, 0.83], [pairs([15, 12, 28], [32, 16, 4]), 0.636, 0.826]],
        [[0.74, 0.645, 0.819], [0.749, 0.642, 0.833]],
    ),
    "5.11-bound": ([[0.43, 0.73], [28 / 55 - 4 / 52, 40 / 55]], [[0.43, 0.92], [0.65, 1]]),
    "5.11-plan": ([194, "194"], [50, 186, 97]),
}
