"""Whole commands, from start to exit.

Run python -m tests.benchmarks.commands, with the starts of some commands to time only those.
"""

import inspect
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks.studies import widest_cut
from tests.support import ROOT

PLAN = "plan --control 18,7,17,13,12,20,13"
STUDY = "run power_study -p control 10,15,15,20,20,8,12 -p lower_is_better true -p odds_ratio 1.6"
ANALYZE = "--arm arm --outcome result --treated-arm 1"
COVARIATES = " ".join(f"--covariate x{i}" for i in range(5))
COMMANDS = [
    "--help",
    "analyze stroke.csv --arm arm --treated-arm alteplase --lower-is-better --out out",
    f"{PLAN} --odds-ratio 1.65 --out out",
    "run power_study --out out",
    f"{STUDY} -p statistics mann-whitney,chi-square,cut:2 --out out",
    f"{STUDY} -p statistics mann-whitney,own.py:widest_cut --out out",
    f"{STUDY} -p statistics studentized,best-cut --out out",
    "run power_study -p control 30,40,30 -p odds_ratio 2 --out out",
    "run power_study -p control 30,40,30 -p odds_ratio 1.05 --out out",
    f"run power_study -p control {','.join('1' * 101)} -p odds_ratio 2 --out out",
    f"analyze strata7.csv {ANALYZE} --strata site --out out",
    f"analyze strata101.csv {ANALYZE} --strata site --out out",
    f"{PLAN} --odds-ratio 1.65 --alpha 1e-9 --out out",
    f"{PLAN} --n 100000 --out out",
    f"analyze covariates1000.csv {ANALYZE} {COVARIATES} --json",
    f"analyze covariates100000.csv {ANALYZE} {COVARIATES} --json",
    "plan --control .01,.021,.099,.103,.384,.383 --margin 0.75188 --power 0.8 --json",
]


def write_strata(path, strata, size, levels=7):
    """A file of patients, with a small effect and strata that differ."""
    rng = np.random.default_rng(0)
    site, treated = np.divmod(np.arange(strata * size), size)
    treated = treated % 2
    hidden = rng.normal(size=strata)[site] + rng.logistic(size=len(site)) + 0.07 * treated
    result = np.digitize(hidden, np.linspace(-2, 2, levels - 1))
    pd.DataFrame({"site": site, "arm": treated, "result": result}).to_csv(path, index=False)


def write_covariates(path, n):
    """A file of patients on a seven-level scale, with five covariates that predict it."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.normal(size=(n, 5)).round(2)).add_prefix("x")
    treated = np.arange(n) % 2
    hidden = rows.sum(axis=1) / 2 + rng.logistic(size=n) + 0.07 * treated
    result = np.digitize(hidden, np.linspace(-2, 2, 6))
    rows.assign(arm=treated, result=result).to_csv(path, index=False)


def seconds(arguments, folder):
    shutil.rmtree(folder / "out", ignore_errors=True)
    command = [sys.executable, "-c", "from ordalt.cli import main; main()", *arguments.split()]
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, capture_output=True, check=True)
    return time.perf_counter() - start


def main(folder):
    """The median of three runs."""
    shutil.copy(ROOT / "docs" / "examples" / "stroke.csv", folder)
    (folder / "own.py").write_text(f"import numpy as np\n{inspect.getsource(widest_cut)}")
    for levels in (7, 101):
        write_strata(folder / f"strata{levels}.csv", 5000, 40, levels)
    for n in (1000, 100_000):
        write_covariates(folder / f"covariates{n}.csv", n)
    print("| command | time |")
    for arguments in COMMANDS:
        if not arguments.startswith(tuple(sys.argv[1:] or [""])):
            continue
        median = np.median([seconds(arguments, folder) for _ in range(3)])
        print(f"| {arguments} | {median:.1f} s |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
