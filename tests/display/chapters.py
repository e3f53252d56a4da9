"""Each explorer, called as the chapters call it."""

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
