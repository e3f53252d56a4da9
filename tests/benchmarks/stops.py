"""How often the reader stops an ordinary trial for nothing.

    python -m tests.benchmarks.stops [TRIALS OF EACH DESIGN] [SEED]

Every trial has one row for each patient, no code for a missing answer, and 12 to 600 patients.
One rule was changed after a look at the designs in SEEN, and none after those in FRESH.
"""

import sys
import warnings
from collections import Counter

import numpy as np
import pandas as pd

import ordalt as oa

REASONS = {"stands apart": "far value", "repeats": "repeats", "count": "counts"}


def graded(rng, n, levels):
    """Any shape of distribution on these levels, with some that are seldom used."""
    return rng.choice(levels, n, p=rng.dirichlet([rng.uniform(0.8, 5)] * len(levels)))


def bounded(rng, n, top, step=1):
    """A score with a floor and a ceiling, whose mean is anywhere in its middle 60%."""
    mean, spread = rng.uniform(0.2, 0.8), rng.uniform(1.5, 8)
    return step * rng.binomial(top // step, rng.beta(mean * spread, (1 - mean) * spread, n))


def blocked(rng, n, block):
    return np.concatenate([rng.permutation(block) for _ in range(n)])[:n]


def dates(rng, n):
    days = np.sort(rng.integers(0, rng.integers(60, 900), n))
    return (np.datetime64("2021-01-04") + days).astype(str)


def stroke(rng, n):
    site = rng.zipf(1.5, n) % (n // 6)
    return {
        "USUBJID": [f"S-{s:03}-{i:04}" for i, s in enumerate(site)],
        "SITEID": site,
        "arm": blocked(rng, n, [0, 0, 1, 1]),
        "RANDDT": dates(rng, n),
        "AGE": rng.normal(72, 12, n).round(),
        "NIHSS": rng.poisson(rng.gamma(4, 3, n)),
        "score": graded(rng, n, range(7)),
    }


def pain(rng, n):
    return {
        "arm": rng.permutation(np.arange(n) % 2),
        "surgeon": rng.integers(0, 6, n),
        "minutes": 5 * rng.poisson(18, n),
        "asa": rng.integers(1, 4, n),
        "score": bounded(rng, n, 10),
    }


def rehabilitation(rng, n):
    arm = blocked(rng, n, [0, 1, 1])
    return {
        "study_no": 100 + np.arange(n),
        "arm": arm,
        "sessions": arm * rng.binomial(24, 0.8, n),
        "ward": rng.integers(1, 5, n),
        "baseline": bounded(rng, n, 100, 5),
        "score": bounded(rng, n, 100, 5),
    }


def intensive_care(rng, n):
    return {
        "record_id": 1 + np.arange(n),
        "arm": blocked(rng, n, [0, 1] * 3),
        "bed": rng.integers(1, 25, n),
        "apache": rng.poisson(20, n),
        "status": rng.choice(["alive", "dead"], n),
        "score": (rng.random(n) > 0.3) * np.maximum(0, 28 - rng.geometric(0.12, n)),
    }


def depression(rng, n):
    arm = blocked(rng, n, [0, 0, 1, 1])
    return {
        "initials": ["".join(rng.choice(list("ABCDEGHJKLMPRST"), 2)) for _ in range(n)],
        "kit": rng.permutation(3 * n)[:n],
        "arm": arm,
        "dose": arm * rng.choice([25, 50, 100, 150], n),
        "rater": rng.integers(0, 8, n),
        "score": np.minimum(52, rng.negative_binomial(4, 0.25, n)),
    }


def survey(rng, n):
    return {
        "ResponseId": [f"R_{each:x}" for each in rng.integers(2**40, size=n)],
        "Status": "IP Address",
        "Duration": rng.lognormal(5, 0.6, n).round(),
        "state": rng.zipf(1.3, n) % 50,
        "arm": rng.permutation(np.r_[0, 1, rng.integers(0, 2, n - 2)]),
        "score": graded(rng, n, range(1, rng.choice([5, 6, 8]))),
    }


def animals(rng, n):
    return {
        "cage": np.arange(n) // 4,
        "arm": blocked(rng, n, [0, 0, 1, 1]),
        "grams": rng.normal(24, 2, n).round(1),
        "score": graded(rng, n, np.arange(0, 4.5, 0.5)),
    }


def hospital_stay(rng, n):
    return {
        "admitted": dates(rng, n),
        "arm": rng.permutation(np.arange(n) % 2),
        "sex": rng.integers(1, 3, n),
        "score": np.minimum(90, np.ceil(rng.lognormal(1.6, 0.7, n))),
    }


def change(rng, n):
    return {
        "patient": 1 + np.arange(n),
        "arm": blocked(rng, n, [0, 1]),
        "score": rng.binomial(6, rng.beta(6, 5, n)) - 3,
    }


def head_injury(rng, n):
    return {
        "centre": rng.integers(1, 13, n),
        "pack": 1000 + rng.permutation(2 * n)[:n],
        "arm": blocked(rng, n, [0, 1] * 4),
        "gcs": 3 + bounded(rng, n, 12),
        "hours": rng.integers(1, 9, n),
        "score": graded(rng, n, range(1, 9)),
    }


def oncology(rng, n):
    arm = blocked(rng, n, [0, 1, 1])
    return {
        "SUBJID": 1001 + np.arange(n),
        "arm": arm,
        "cycles": np.minimum(6, rng.geometric(0.15, n)),
        "stage": rng.choice(["II", "III", "IV"], n),
        "score": 100 - bounded(rng, n, 100, 10),
    }


def classroom(rng, n):
    return {
        "school": np.sort(rng.integers(0, 2 + n // 25, n)),
        "year": rng.integers(7, 10, n),
        "arm": rng.permutation(np.arange(n) % 2),
        "pretest": 1 + bounded(rng, n, 8),
        "score": 1 + bounded(rng, n, 8),
    }


def dermatology(rng, n):
    arm = blocked(rng, n, [0, 0, 1, 1])
    return {
        "screened": dates(rng, n),
        "arm": arm,
        "lot": [f"L{a}{b}" for a, b in zip(arm, rng.integers(0, 2, n), strict=True)],
        "bmi": rng.normal(27, 4, n).round(1),
        "score": graded(rng, n, range(5)),
    }


def newborns(rng, n):
    return {
        "midwife": rng.choice(list("ABCDEFGHIJ"), n),
        "arm": rng.permutation(np.arange(n) % 2),
        "weeks": 42 - rng.poisson(3, n),
        "grams": 10 * rng.normal(330, 50, n).round(),
        "parity": rng.poisson(1, n),
        "score": 11 - np.minimum(11, rng.geometric(0.4, n)),
    }


def quality_of_life(rng, n):
    return {
        "participant": [f"Q{i:03}" for i in range(n)],
        "arm": blocked(rng, n, [0, 1] * 3),
        "score": bounded(rng, n, 100),
    }


def seizures(rng, n):
    return {
        "arm": rng.permutation(np.arange(n) % 2),
        "age": rng.integers(4, 18, n),
        "score": np.minimum(60, rng.negative_binomial(1.5, 0.25, n)),
    }


SEEN = [stroke, pain, rehabilitation, intensive_care, depression, survey, animals]
SEEN += [hospital_stay, change]
FRESH = [head_injury, oncology, classroom, dermatology, newborns, quality_of_life, seizures]


def stops(design, trials, seed):
    """The reasons for which these trials were stopped, each with whether it had under 30 rows."""
    rng, found = np.random.default_rng(seed), Counter()
    for _ in range(trials):
        n = round(12 * 50 ** rng.random())
        frame = pd.DataFrame(design(rng, n))
        frame = frame.sort_values(["arm", "score"][: rng.integers(3)], kind="stable")
        try:
            with warnings.catch_warnings(action="ignore"):
                oa.read_trial(frame, arm="arm", outcome="score", treated=1)
        except ValueError as error:
            reason = next((name for word, name in REASONS.items() if word in str(error)), "other")
            found[reason, n < 30] += 1
    return found


def main(trials=1000, seed=1):
    for name, designs in (("FRESH", FRESH), ("SEEN", SEEN)):
        total = Counter()
        for design in designs:
            total += (found := stops(design, trials, seed))
            show(design.__name__, found, trials)
        show(name, total, trials * len(designs))


def show(name, found, trials):
    parts = [f"{n} {why}{' (under 30)' * small}" for (why, small), n in sorted(found.items())]
    print(f"{name:16}{found.total():5} of {trials}  {', '.join(parts)}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
