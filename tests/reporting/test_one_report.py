"""A report is one object, and an option is declared once."""

import ast
import inspect
import json
from pathlib import Path

import pytest
from click.testing import CliRunner

import ordalt as oa
from ordalt import display, reporting
from ordalt.cli import cli
from ordalt.planning import goal
from ordalt.reporting import catalog, runs
from ordalt.toolkit.inference import analysis as analysis_module
from ordalt.toolkit.planning import noninferiority
from ordalt.toolkit.reports.flags import ANALYZE, PLAN
from tests import support

PATIENTS = support.ROOT / "docs" / "examples" / "arthritis_patients.csv"
COLUMNS = {"arm": "arm", "outcome": "improvement", "levels": ["None", "Some", "Marked"]}


def printed(*arguments):
    return json.loads(CliRunner().invoke(cli, [*map(str, arguments), "--json"]).stdout)


def run_cells(name, **parameters):
    """Run a report notebook without a kernel, and return its variables."""
    variables = {}
    for cell in catalog.load(name).cells:
        if cell.cell_type == "code":
            exec(cell.source, variables)
        if catalog.tagged(cell, "parameters"):
            variables |= parameters
    return variables


def test_an_analysis_is_what_the_command_prints():
    flags = "--arm arm --outcome improvement --levels None,Some,Marked --treated-arm drug"
    flags += " --covariate age --strata sex --margin 0.8 --alpha 0.01 --seed 4"
    trial = oa.read_trial(PATIENTS, treated="drug", covariates="age", strata="sex", **COLUMNS)
    found = oa.analyze(trial, margin=0.8, alpha=0.01, rng=4).to_dict()
    assert found == printed("analyze", PATIENTS, *flags.split())


@pytest.mark.parametrize(
    "given", [{"odds_ratio": 5, "dropout": 0.1}, {"n": 60}, {"margin": 0.5, "power": 0.8}]
)
def test_a_plan_is_what_the_command_prints(given):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]
    assert oa.plan([3, 7], **given).to_dict() == printed("plan", "--control", "3,7", *flags)


def recording(monkeypatch, owner, name, calls):
    function = getattr(owner, name)

    def recorded(*arguments, **keywords):
        calls.append((name, repr(arguments), keywords.get("method")))
        return function(*arguments, **keywords)

    monkeypatch.setattr(owner, name, recorded)


def test_the_analysis_page_and_its_json_work_out_nothing_twice(monkeypatch):
    calls = []
    for name in ("randomization_test", "estimate_effect", "odds_ratio", "cut_effects", "adjust"):
        recording(monkeypatch, analysis_module, name, calls)
    given = {"data": str(PATIENTS), "treated_arm": "drug", "covariate": "age", "margin": 0.8}
    run_cells("analyze_trial", strata="sex", **given, **COLUMNS)["analysis"].to_dict()
    assert len(calls) == len(set(calls)) == 8  # with each stratum's estimate, and Neyman's


def test_the_plan_page_and_its_json_work_out_nothing_twice(monkeypatch):
    calls = []
    recording(monkeypatch, goal.Goal, "measure", calls)
    plan = run_cells("plan_trial", control="1,1,1,1,1", odds_ratio=2.5)["plan"]
    plan.to_dict()
    assert len(calls) == len(set(calls)) > 10
    design, powers = plan.design, plan.associations.table["power"].tolist()
    assert design.standard_error > 0  # so that a second simulation would differ
    assert (powers[0], powers[-1]) == (design.power, design.sampled_power)


@pytest.mark.parametrize(
    ("name", "given", "owner", "costly"),
    [
        ("analyze_trial", {"data": PATIENTS, "treated_arm": "drug", **COLUMNS}, oa, "read_trial"),
        ("plan_trial", {"control": "3,7", "margin": 0.5}, noninferiority, "margin_design"),
    ],
)
def test_a_kernel_repeats_nothing_that_its_command_did(monkeypatch, name, given, owner, costly):
    calls, before_the_kernel = [], []
    recording(monkeypatch, owner, costly, calls)

    def execute(name, parameters, **_):
        before_the_kernel.extend(calls)
        run_cells(name, **parameters)
        notebook = catalog.load(name)
        notebook.cells[1].metadata.tags = ["injected-parameters"]
        return notebook

    monkeypatch.setattr(runs, "execute", execute)
    runs.run_one(name, given, Path("out"), print)
    assert calls == before_the_kernel != []
    assert "pickle" not in Path("out", f"{name}.ipynb").read_text("utf-8")


@pytest.mark.parametrize(
    ("command", "group", "function"),
    [
        ("analyze", ANALYZE, oa.analyze),
        ("plan", PLAN, oa.plan),
    ],
)
def test_every_flag_is_a_parameter_with_the_functions_default(command, group, function):
    defaults, signature = catalog.defaults(f"{command}_trial"), inspect.signature(function)
    assert {each.name for each in cli.commands[command].params} - {"as_json", "out"} == set(
        defaults
    )
    for option in group:
        assert signature.parameters[option.keyword or option.name].default == defaults[option.name]


@pytest.mark.parametrize("name", catalog.CHAPTERS + catalog.REPORTS)
def test_notebooks_import_only_public_names_and_say_their_kind(name):
    public = {module.__name__: module.__all__ for module in (oa, display, reporting)}
    notebook = catalog.load(name)
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("ordalt"):
            assert {each.name for each in node.names} <= set(public.get(node.module, ()))
        elif isinstance(node, ast.Import):
            assert not any(each.name.startswith("ordalt.") for each in node.names)
        elif isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_") or node.attr.endswith("__")
    assert notebook.metadata.ordalt.kind == name
