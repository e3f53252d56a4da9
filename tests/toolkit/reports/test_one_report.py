"""A report is one object, and an option is declared once."""

import ast
import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import ordalt as oa
from ordalt import display, reporting
from ordalt.cli import cli
from ordalt.common import formats
from ordalt.planning import gauge
from ordalt.reporting import catalog, runs
from ordalt.reporting.kinds import kind_of
from ordalt.toolkit.inference import analysis as analysis_module
from ordalt.toolkit.planning import noninferiority
from ordalt.toolkit.reports.flags import ANALYZE, PLAN
from tests import support

PATIENTS = support.ROOT / "docs" / "examples" / "arthritis_patients.csv"
TAILS = ("two-sided", "greater", "less")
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
    assert oa.plan([3, 7], **given).to_dict() == printed(
        "plan", "--control", "3,7", *flags_of(given)
    )


def flags_of(given):
    return [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]


def row_and_page(name, given, capsys):
    """The row of results.csv and the answer on the page, from the notebook's own cells."""
    report, kind = run_cells(name, **given)[{"p": "plan", "a": "analysis"}[name[0]]], kind_of(name)
    (result,) = kind.results(report)
    return result.numbers, f"{kind.answer(report)} {capsys.readouterr().out}"


@pytest.mark.parametrize("seed", range(6))
def test_a_random_analysis_has_one_answer(seed, capsys):
    rng = np.random.default_rng(seed)
    patients = pd.DataFrame({"arm": ["a", "b"] * 25, "age": rng.integers(20, 80, 50)})
    patients["y"] = rng.integers(0, 3, 50) + (patients["arm"] == "a") * rng.integers(0, 2, 50)
    patients.to_csv("trial.csv", index=False)
    options = {"alpha": rng.choice([0.01, 0.05, 0.1]), "alternative": TAILS[seed % 3]}
    covariate = {"covariate": "age"} if seed % 2 else {}
    given = {"arm": "arm", "outcome": "y", "treated_arm": "a", **options, **covariate}
    numbers = printed("analyze", "trial.csv", *flags_of(given))
    row, page = row_and_page("analyze_trial", given | {"data": "trial.csv"}, capsys)

    trial = oa.read_trial(
        "trial.csv", arm="arm", outcome="y", treated="a", covariates=covariate.get("covariate")
    )
    assert numbers == oa.analyze(trial, **options).to_dict()
    if not covariate:
        assert numbers["pvalue"] == oa.randomization_test(trial, alternative=TAILS[seed % 3]).pvalue
        estimate = oa.estimate_effect(trial, confidence=numbers["confidence"])
        assert numbers["effect_interval"] == list(estimate.interval)
    for key in ("effect", "odds_ratio"):
        in_row = [row[key], row[f"{key}_lower"], row[f"{key}_upper"]]
        assert in_row == [numbers[key], *numbers[f"{key}_interval"]]
    assert (row["pvalue"], row["interval_level"]) == (numbers["pvalue"], numbers["confidence"])
    assert formats.p(row["pvalue"], options["alpha"]) in page
    assert formats.limits(numbers["effect_interval"], numbers["confidence"]) in page


@pytest.mark.parametrize("seed", range(6))
def test_a_random_plan_has_one_answer(seed, capsys):
    rng = np.random.default_rng(seed)
    control = rng.integers(2, 9, 2 + seed % 2)
    options = {"power": rng.choice([0.8, 0.9]), "treated_share": ["1/2", "1/2", "2/3"][seed % 3]}
    options |= {"alternative": TAILS[seed // 3], "dropout": rng.choice([0, 0.1])}
    given = {"control": ",".join(map(str, control)), "odds_ratio": rng.integers(4, 8), **options}
    numbers = printed("plan", *flags_of(given))
    row, page = row_and_page("plan_trial", given, capsys)

    marginals = oa.Marginals.from_odds_ratio(control / control.sum(), given["odds_ratio"])
    size = oa.sample_size(marginals, **options)
    expected = [size.n, size.n_enrolled, pytest.approx(size.power)]
    assert [numbers[key] for key in ("n", "n_enrolled", "power")] == expected
    assert [row[key] for key in ("recommended_n", "n_enrolled", "achieved_power")] == expected
    assert f"{size.n_enrolled} patients" in page
    assert f"{size.n} patients" in page


def recording(monkeypatch, owner, name, calls):
    function = getattr(owner, name)

    def recorded(*arguments, **keywords):
        calls.append((name, repr(arguments), keywords.get("method")))
        return function(*arguments, **keywords)

    monkeypatch.setattr(owner, name, recorded)


def test_the_analysis_page_and_its_json_work_out_nothing_twice(monkeypatch):
    calls = []
    for name in ("randomization_test", "estimate_effect", "odds_ratio", "cut_effects", "fit_odds"):
        recording(monkeypatch, analysis_module, name, calls)
    given = {"data": str(PATIENTS), "treated_arm": "drug", "covariate": "age", "margin": 0.8}
    run_cells("analyze_trial", strata="sex", **given, **COLUMNS)["analysis"].to_dict()
    assert len(calls) == len(set(calls)) >= 5


def test_the_plan_page_and_its_json_work_out_nothing_twice(monkeypatch):
    calls, powers_of = [], gauge.powers

    def recorded(laws, rule, method, draws, rng, **effort):
        calls.append((tuple(rng.bit_generator.seed_seq.entropy), repr((laws, effort))))
        return powers_of(laws, rule, method, draws, rng, **effort)

    monkeypatch.setattr(gauge, "powers", recorded)
    plan = run_cells("plan_trial", control="1,1,1,1,1", odds_ratio=2.5)["plan"]
    plan.to_dict()
    assert len(calls) == len(set(calls)) > 10
    assert " at 0x" not in calls[0][1]  # an address would make any two calls differ
    design, powers = plan.design, plan.associations.table["power"].tolist()
    assert design.standard_error > 0  # so that a second simulation would differ
    assert (powers[0], powers[-1]) == (design.finite_power, design.sampled_power)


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
