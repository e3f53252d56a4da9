"""How long each explorer takes to follow a control.

Run python -m tests.benchmarks.redraw, with the starts of some titles to time only those rows.
"""

import statistics
import sys
import time

from ordalt.display.widgets.curves import curve, exact_seconds
from tests.display.chapters import opened

MIXED = [0.1, 0.3, 0.45, 0.6, 0.8, 0.9, 0.35]
FIVE = ".1, .15, .2, .25, .3", ".2, .2, .2, .2, .2"
SEVEN = ".06, .11, .13, .2, .24, .1, .16", ".1, .15, .15, .2, .2, .08, .12"
LARGEST = {"n 1": 298, "n 2": 299, "n 3": 300}
CHI, GAP = {"statistic": "chi-square"}, {"statistic": "kolmogorov-smirnov"}
LEVELS = [0.1, 0.025, 0.01]  # each changes every line


def typed(marginals, suffix=""):
    return dict(zip((f"treated{suffix}", f"control{suffix}"), marginals, strict=True))


OWN_PANEL = {"case": "Your own", **typed(SEVEN)}
ALL_SEVEN = {}
for case in range(1, 5):  # they differ, since equal cases would share their lines
    ALL_SEVEN |= typed((f".0{case}, .1, .1, .2, .2, .2, .{20 - case}", SEVEN[1]), f" {case}")
# What is timed, the explorer, its settings, the control moved, and its values.
MOVES = [
    ("Joint table", "joint", {}, "cell 3 0", range(17, 24)),
    ("Theorem, J = 4", "theorem", {}, "treated 3", range(9, 16)),
    ("Theorem, J = 7", "theorem", {"size": 7, "filled": 7}, "treated 6", range(9, 16)),
    ("Mixture", "mixture", {}, "lam", MIXED),
    ("Maximiser, J = 6", "maximiser", {}, "worsened", range(3, 10)),
    ("Spread of U", "spread", {}, "cell 2 0", range(10, 17)),
    ("Scores", "scores", {}, "Disabled", range(7)),
    ("Assignment", "assignment", {}, "number", range(1, 8)),
    ("One panel, N near 120", "power", {}, "n", range(121, 128)),
    ("One panel, N near 300", "power", {}, "n", range(294, 301)),
    ("One panel, J = 5, N near 20", "power", OWN_PANEL | typed(FIVE), "n", range(16, 23)),
    ("One panel, J = 7, N near 300", "power", OWN_PANEL, "n", range(294, 301)),
    ("Whole figure, one size", "figure", {}, "n 2", range(161, 168)),
    ("Whole figure, every line", "figure", {}, "alpha", LEVELS),
    ("… at N near 300", "figure", LARGEST, "alpha", LEVELS),
    ("… by χ²", "figure", CHI, "alpha", LEVELS),
    ("… by χ², small trials", "figure", {"preset": "Small trials"} | CHI, "alpha", LEVELS),
    ("… by χ², N near 300", "figure", CHI | LARGEST, "alpha", LEVELS),
    ("… by Kolmogorov–Smirnov", "figure", GAP, "alpha", LEVELS),
    ("… by means", "figure", {"statistic": "mean-difference"}, "alpha", LEVELS),
    ("… by a cut", "figure", {"statistic": "cut:1"}, "alpha", LEVELS),
    ("… one J = 5, by U²", "figure", typed(FIVE, " 3"), "alpha", LEVELS),
    ("… one J = 5, by χ²", "figure", typed(FIVE, " 3") | CHI, "alpha", LEVELS),
    ("… one J = 7, by χ²", "figure", typed(SEVEN, " 3") | CHI, "alpha", LEVELS),
    ("… one J = 7, by χ², α = 0.001", "figure", typed(SEVEN, " 3") | CHI, "alpha", [0.001]),
    ("… four J = 7, by U²", "figure", ALL_SEVEN, "alpha", LEVELS),
    ("… four J = 7, by Kolmogorov–Smirnov", "figure", ALL_SEVEN | GAP, "alpha", LEVELS),
    ("… four J = 7, by χ²", "figure", ALL_SEVEN | CHI, "alpha", LEVELS),
    ("Whole figure, 200,000 draws a point", "figure", {}, "simulate", [1]),
    ("Large sample, N near 400", "large_sample", {}, "n", range(388, 401, 2)),
    ("Blocking", "blocking", {}, "strength", MIXED),
    ("Sensitivity", "sensitivity", {}, "lam", MIXED),
]


def timed(control, value):
    """The CPU and wall milliseconds from a new value to its finished HTML and PNG."""
    cpu, wall = time.process_time(), time.perf_counter()
    control.value = value
    return 1000 * (time.process_time() - cpu), 1000 * (time.perf_counter() - wall)


if __name__ == "__main__":
    print("| Redraw | Median CPU (ms) | Median wall (ms) |\n|---|---:|---:|")
    for title, name, settings, control, values in MOVES:
        if not title.startswith(tuple(sys.argv[1:] or [""])):
            continue
        curve.cache_clear()
        exact_seconds.cache_clear()
        explorer = opened(name, settings)
        times = [timed(explorer.controls[control], value) for value in values]
        cpu, wall = map(statistics.median, zip(*times, strict=True))
        print(f"| {title} | {cpu:,.0f} | {wall:,.0f} |", flush=True)
