"""The options of `ordalt analyze` and `ordalt plan`, each declared once.

Its default is in the notebook's parameters cell, and its limits in the function that takes it.
Nothing heavy is imported here, since `ordalt --help` waits for this module.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ordalt.reporting.options import (
    Reader,
    allocation,
    labels,
    number,
    number_or_text,
    numbers,
    real,
    repeated,
    scores,
    seed,
    switch,
    text,
    texts,
)


def _conditions(value: Any, name: str) -> list[str]:
    if isinstance(value, Mapping):
        kept = {key: each if isinstance(each, list) else [each] for key, each in value.items()}
        value = [
            f"{key}={'' if one is None else one}" for key, each in kept.items() for one in each
        ]
    conditions = texts(value, name)
    for condition in conditions:
        if "=" not in condition[1:]:
            raise ValueError(f"Write where (--where) as COL=VALUE, but got {condition!r}.")
    return conditions


@dataclass(frozen=True)
class Option:
    """`keyword` and `flag` are needed only where they do not follow from the name."""

    name: str
    metavar: str
    help: str
    read: Reader = text
    keyword: str = ""
    flag: str = ""

    @property
    def repeats(self) -> bool:
        """Whether it may be given several times."""
        return self.read in (repeated, _conditions)


# Each group becomes the keywords of one function: read_trial, analyze or plan.
FILE = (
    Option("arm", "COL", "The column that holds the arm."),
    Option("outcome", "COL", "The outcome column; omit it for a table."),
    Option("levels", "WORST,...,BEST", "The categories, worst first.", labels),
    Option("treated_arm", "VALUE", "The treated arm; repeat it to pool arms.", repeated, "treated"),
    Option("control_arm", "VALUE", "The comparator among several; repeats.", repeated, "control"),
    Option("treated_column", "COL", "The treated arm's outcomes, if each arm has a column."),
    Option("control_column", "COL", "The control arm's outcomes, likewise."),
    Option("strata", "COL", "A column that randomization was stratified by; repeats.", repeated),
    Option(
        "where", "COL=VALUE", "Keep only matching rows, such as one visit; repeats.", _conditions
    ),
    Option("id", "COL", "The column that names the patient."),
    Option("lower_is_better", "", "For numeric scales such as Rankin.", switch),
    Option("count", "COL", "The column of counts, if rows are groups."),
    Option("one_row_per_patient", "", "No two rows share a patient.", switch, flag="--no-count"),
    Option("missing", "CODES", "Further codes for no outcome, such as 99.", labels),
    Option("sheet", "NAME", "The Excel sheet, or the data set in a SAS transport file."),
    Option("encoding", "NAME", "The text encoding, unless UTF-8, UTF-16 or Windows-1252."),
)
COVARIATE = Option(
    "covariate", "COL", "A baseline column to adjust for; repeats.", repeated, "covariates"
)
_BOTH = (
    Option("statistic", "NAME", "The test (default mann-whitney), or FILE.py:FUNCTION."),
    Option("scores", "LABEL=SCORE,...", "For mean-difference; or just the scores.", scores),
    Option("margin", "OR", "A non-inferiority margin, as an odds ratio below 1.", number),
    Option("alternative", "TAIL", "two-sided (default), greater or less."),
    Option("alpha", "LEVEL", "The significance level (default 0.05).", real),
    Option("seed", "N", "The seed of any simulation (default 0).", seed, "rng"),
)
ANALYZE = (
    Option("confidence", "LEVEL", "By default it follows alpha and the tail.", number),
    *_BOTH,
)
PLAN = (
    Option("treated", "P,...", "Treated shares or counts, worst first.", numbers),
    Option("odds_ratio", "OR", "Instead of --treated; above 1 is a benefit.", number),
    Option("power", "P", "The target power (default 0.9).", number),
    Option("n", "N", "A fixed number to randomize: find what it detects.", number),
    Option("treated_share", "P", "The share treated (default 1/2), or as 2:1.", allocation),
    Option(
        "association",
        "NAME",
        "comonotone, superpopulation or a lambda; by default both of the first two.",
        number_or_text,
    ),
    Option("dropout", "P", "The share expected to give no outcome (default 0).", number),
    Option("step", "N", "Consider only multiples of this total size.", number),
    *_BOTH,
)
CONTROL = Option("control", "P,...", "Control shares or counts, worst first.", numbers)
PILOT = Option("pilot", "FILE", "A trial whose data supply the distributions.")
TITLE = Option("title", "TEXT", "The title of the report.")

ALL = (*FILE, COVARIATE, *ANALYZE, *PLAN, CONTROL)
