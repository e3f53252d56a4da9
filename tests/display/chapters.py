"""Each explorer, called as the chapters call it, and a check of what a chapter says."""

import re

from tests.support import output_text

SETUP = """
import ordalt as oa
from ordalt.display import explore

surgery = oa.Trial([20, 10, 70], [10, 40, 50], labels=["Died", "Disabled", "Recovered"])
truths = {
    "Treatment helps": oa.Population([[3, 0, 0], [4, 3, 0], [5, 5, 4]]),
    "Treatment does nothing": oa.Population([[9, 0, 0], [0, 8, 0], [0, 0, 7]]),
}
stratified = oa.trials.STREPTOMYCIN_BY_CONDITION
"""
CALLS = {
    "scores": "explore.scores(surgery, start=[0, 5, 10])",
    "assignment": "explore.assignment(truths, seed=0)",
    "joint": "explore.joint()",
    "theorem": "explore.theorem()",
    "mixture": "explore.mixture(oa.paper.CASES[3], 0.25, 120)",
    "figure": "explore.figure()",
    "power": "explore.power(alpha=0.05, treated_share=0.5)",
    "spread": "explore.spread()",
    "large_sample": "explore.large_sample(stratified.pooled)",
    "maximiser": "explore.maximiser(stratified.strata['Fair'])",
    "blocking": "explore.blocking(stratified, 30, seed=0)",
    "sensitivity": "explore.sensitivity(stratified.pooled, 0.5, seed=0)",
}
NAMES = {}
exec(SETUP, NAMES)


def opened(name, values=None):
    """A new explorer, with some of its controls moved."""
    explorer = eval(CALLS[name], NAMES)
    for control, value in (values or {}).items():
        explorer.controls[control].value = value
    return explorer


def assert_says(notebook, now_true, now_false):
    """A student's copy that has been run has these phrases, and neither those nor any solution."""
    text = output_text(notebook)
    assert [phrase for phrase in now_true if phrase not in text] == []
    assert [each for each in [*now_false, "✓"] if re.search(rf"(?<!\w){each}(?!\w)", text)] == []
