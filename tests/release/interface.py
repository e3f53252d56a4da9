"""What a checkout offers. `python -m tests.release.interface` prints it, to pin a release."""

import dataclasses
import inspect
import json
import re
from functools import cache

from click.testing import CliRunner

import ordalt as oa
from ordalt import display, reporting
from ordalt.cli import cli
from ordalt.reporting import catalog
from tests.support import ROOT

NAMESPACES = {
    "oa": oa,
    "oa.paper": oa.paper,
    "oa.trials": oa.trials,
    "display": display,
    "explore": display.explore,
    "plots": display.plots,
    "describe": display.describe,
    "reporting": reporting,
}
ARTHRITIS = [
    str(ROOT / "docs" / "examples" / "arthritis.csv"),
    *("--arm", "arm", "--outcome", "improvement", "--levels", "None,Some,Marked"),
    *("--treated-arm", "drug"),
]
PATIENTS = [str(ROOT / "docs" / "examples" / "arthritis_patients.csv"), *ARTHRITIS[1:]]
JSON_COMMANDS = {
    "analyze": ["analyze", *ARTHRITIS],
    "analyze by sex": ["analyze", *ARTHRITIS, "--strata", "sex"],
    "plan": ["plan", "--control", ".4,.4,.2", "--treated", "1/4,1/4,1/2", "--dropout", "0.1"],
    "analyze one-sided": [
        *("analyze", *ARTHRITIS, "--alternative", "greater", "--confidence", "0.9", "--seed", "5"),
    ],
    "plan a fixed size": ["plan", "--control", "18,18,9", "--n", "90", "--treated-share", "2:1"],
    "plan by simulation": ["plan", "--control", "3,1,2,2,2", "--odds-ratio", "2", "--seed", "3"],
    "plan from a pilot": ["plan", "--pilot", *ARTHRITIS],
    "analyze with covariates and a margin": [
        *("analyze", *PATIENTS, "--covariate", "age", "--covariate", "sex", "--margin", "0.8"),
    ],
    "plan with a margin": ["plan", "--control", "3,3,4", "--margin", "0.5", "--power", "0.8"],
}


def arguments(function):
    """Each argument as `name` or `name=default`, with * before those that must be named."""
    return [
        ("*" if each.kind is each.KEYWORD_ONLY else "")
        + each.name
        + ("" if each.default is each.empty else f"={each.default!r}")
        for each in inspect.signature(function).parameters.values()
    ]


def results():
    """One of each kind of object that the public functions hand back."""
    marginals, trial = oa.paper.CASES[1], oa.trials.ARTHRITIS
    population = oa.calibrate(oa.max_kappa(marginals), 20)
    feasible = oa.feasible_lambdas(marginals, 20)
    return {
        "Marginals": marginals,
        "Joint": population.joint,
        "Population": population,
        "Trial": trial,
        "StratifiedTrial": oa.trials.ARTHRITIS_BY_SEX,
        "read_trial().reading": oa.read_trial(
            ARTHRITIS[0], treated="drug", arm="arm", outcome="improvement", levels=trial.labels
        ).reading,
        "theorem_steps()[0]": oa.theorem_steps(marginals)[0],
        "feasible_lambdas": feasible,
        "feasible_lambdas().intervals[0]": feasible.intervals[0],
        "randomization_test": oa.randomization_test(trial),
        "null_distribution": oa.null_distribution(trial),
        "estimate_effect": oa.estimate_effect(trial),
        "odds_ratio": oa.odds_ratio(trial),
        "cut_effects": oa.cut_effects(trial),
        "cut_effects().cuts[0]": oa.cut_effects(trial).cuts[0],
        "power_at_size": oa.power_at_size(marginals, 20),
        "effect_bounds": oa.effect_bounds(marginals),
        "posterior": oa.posterior(trial, lam=0, draws=10, rng=0),
        "power": oa.power(population),
        "power_range": oa.power_range(marginals, 20),
        "blocking_gain": oa.blocking_gain({"a": population}, draws=100, rng=0),
        "sample_size": oa.sample_size(marginals, 0.5),
        "detectable_odds_ratio": oa.detectable_odds_ratio(marginals.control, 40, 0.5),
        "classical_sample_sizes": oa.classical_sample_sizes(marginals),
    }


def reports():
    """The three reports, and those of their parts that no other function hands back."""
    columns = {"arm": "arm", "outcome": "improvement", "levels": oa.trials.ARTHRITIS.labels}
    trial = oa.read_trial(PATIENTS[0], treated="drug", covariates="age", **columns)
    analysis, plan = oa.analyze(trial, margin=0.8), oa.plan([3, 7], margin=0.3, power=0.8)
    study = oa.study(oa.paper.CASES[1], "cut:1", sizes=20, n_jobs=1, progress=False)
    return {
        "study": study,
        "study().findings[0]": study.findings[0],
        "analyze": analysis,
        "analyze().adjusted": analysis.adjusted,
        "analyze().noninferiority": analysis.noninferiority,
        "plan": plan,
        "plan().stated": plan.stated,
        "plan().noninferiority": plan.noninferiority,
        "describe.scope": display.describe.scope(analysis),
        "describe.test_in_full": display.describe.test_in_full(analysis),
    }


def python_names():
    """Every public name, with its arguments if it can be called."""
    found = {
        f"{prefix}.{name}": getattr(module, name)
        for prefix, module in NAMESPACES.items()
        for name in module.__all__
    }
    picture = display.plots.dominance(oa.paper.CASES[1])
    for prefix, result in {**results(), **reports(), "plots.dominance": picture}.items():
        names = {*dir(type(result)), *(field.name for field in dataclasses.fields(result))}
        found |= {f"{prefix} → {n}": getattr(result, n) for n in sorted(names) if n[0] != "_"}
    found["oa.TooLargeError"] = None  # an exception has no signature to read
    return {name: arguments(each) if callable(each) else None for name, each in found.items()}


def flags():
    return {
        name: {flag: [each.nargs, each.required] for each in command.params for flag in each.opts}
        for name, command in cli.commands.items()
    }


@cache
def printed_json(name):
    return json.loads(CliRunner().invoke(cli, [*JSON_COMMANDS[name], "--json"]).stdout)


def notebook_code(name):
    cells = catalog.load(name).cells
    return [cell.source for cell in cells if cell.cell_type == "code"]


def documented(names, notebooks):
    """The public names, and those attributes that the manual, the help or a notebook shows."""
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    texts = [page.read_text("utf-8") for page in pages if page.name != "development.md"]
    texts += [cell for code in notebooks.values() for cell in code]
    public = [getattr(module, name) for module in NAMESPACES.values() for name in module.__all__]
    texts += [inspect.getdoc(each) or "" for each in public if callable(each)]
    shown = set(re.findall(r"[.`](\w+)", " ".join(texts)))
    return {
        name: arguments
        for name, arguments in names.items()
        if " → " not in name or name.partition(" → ")[2] in shown
    }


if __name__ == "__main__":
    notebooks = {name: notebook_code(name) for name in (*catalog.CHAPTERS, *catalog.REPORTS)}
    described = {
        "python": documented(python_names(), notebooks),
        "flags": flags(),
        "json": {name: printed_json(name) for name in JSON_COMMANDS},
        "parameters": {name: catalog.defaults(name) for name in notebooks},
        "notebooks": notebooks,
    }
    print(json.dumps(described, indent=1, ensure_ascii=False))
