import json
import os
from pathlib import Path

import pytest
from click.testing import CliRunner

import ordalt as oa
from ordalt.cli import cli
from ordalt.reporting import catalog, folders, parameters, runs
from ordalt.reporting.parameter_files import read_parameter_file
from tests import support

STREP = oa.trials.STREPTOMYCIN_BY_CONDITION
COLUMNS = ["--arm", "arm", "--outcome", "result", "--treated-arm", "drug"]
LEVELS = ["--levels", ",".join(STREP.labels)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    support.write_patients(tmp_path / "trial.csv", STREP)
    support.write_patients(tmp_path / "trial.txt", STREP)


@pytest.fixture
def no_kernel(monkeypatch):
    monkeypatch.setattr(runs, "execute", lambda *_, **__: pytest.fail("a kernel was started"))


def invoke(*arguments):
    return CliRunner().invoke(cli, arguments, catch_exceptions=False)


def numbers(*arguments):
    result = invoke(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout, parse_constant=pytest.fail)


@pytest.mark.usefixtures("no_kernel")
def test_analyze_prints_the_published_numbers():
    found = numbers("analyze", "trial.csv", *COLUMNS, *LEVELS)
    assert found["pvalue"] == pytest.approx(3.14659714964886e-06, rel=1e-8)
    assert (found["treated"], found["control"]) == ([4, 6, 5, 2, 10, 28], [14, 6, 12, 3, 13, 4])
    stratified = numbers("analyze", "trial.csv", *COLUMNS, *LEVELS, "--strata", "site")
    assert stratified["pvalue"] == pytest.approx(1.0100699196864e-09, rel=1e-8)


def test_infinite_win_odds_are_still_valid_json():
    support.write_patients("apart.csv", oa.Trial([0, 5], [5, 0]))
    assert numbers("analyze", "apart.csv", *COLUMNS)["win_odds"] is None
    assert numbers("analyze", "apart.csv", *COLUMNS, "--lower-is-better")["win_odds"] == 0


@pytest.mark.usefixtures("no_kernel")
def test_plan_prints_the_librarys_numbers():
    marginals = ["--control", "0.4,0.4,0.2", "--treated", "1/4,1/4,1/2"]
    marginals += ["--association", "comonotone"]
    found = numbers("plan", *marginals, "--power", "0.95", "--step", "20", "--dropout", "20%")
    assert (found["n"], found["n_treated"], found["n_enrolled"]) == (160, 80, 200)
    assert found["power"] == pytest.approx(0.9569501676073396, abs=1e-9)


def test_a_pilot_supplies_both_marginals_or_just_the_control():
    pilot = oa.trials.ARTHRITIS
    options = ["plan", "--pilot", str(support.write_patients("pilot.csv", pilot)), *COLUMNS]
    options += ["--levels", "None,Some,Marked"]
    assert numbers(*options)["n"] == oa.sample_size(pilot.marginals).n
    shifted = oa.Marginals.from_odds_ratio(pilot.marginals.control, 4)
    assert numbers(*options, "--odds-ratio", "4")["n"] == oa.sample_size(shifted).n


@pytest.mark.usefixtures("no_kernel")
@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("analyze absent.csv --treated-arm a", "no file at absent.csv"),
        ("analyze trial.csv --arm arm --outcome result", "--treated-arm"),
        ("analyze trial.csv --arm arm --outcome result --treated-arm drug", "not guessed"),
        ("run ~$mine.ipynb", "There is no notebook"),
        ("plan --odds-ratio 2", "--control"),
        ("plan --control .5,.5", "exactly one"),
        ("plan --control .5,.5 --treated .4,.6 --odds-ratio 2", "exactly one"),
        ("plan --control .5,.5 --odds-ratio 1", "marginals are equal"),
        ("plan --control .5,.6 --odds-ratio 2", "sum to 1"),
        ("plan --control .5,.5 --odds-ratio 2 --power 90", "between 0 and 1"),
        ("plan --control .5,.5 --odds-ratio 2 --strata site", "no pilot file"),
        ("plan --control .5,.5 --odds-ratio 2 --odds-ratio 3", "--odds-ratio is given 2 times"),
        ("analyze trial.csv --treated-arm drug --missing 9 --missing 8", "with commas"),
        ("analyze trial.csv --treated-arm drug --where visit", "COL=VALUE"),
        ("run analyze_trial -p statistic t", "'mann-whitney'"),
        ("run 03_alternatives -p n 9 -p n 8", "-p n is given twice"),
        ("run mine/03_alternatives.ipynb", "no notebook 'mine/03_alternatives.ipynb'"),
        ("plan --control .5,.5 --odds-ratio 1.001", "more than 100,000"),
        ("run 03_alternative", "Did you mean '03_alternatives'"),
        ("run 03_alternatives -p lamda 0.5", "Did you mean 'lam'"),
        ("run 03_alternatives -p lam=0.3", "-p lam 0.3"),
        ("plan --pilot trial.csv --control placebo", "--control-arm"),
        ("run 03_alternatives -p lam 2", "from 0 to 1"),
        ("run 03_alternatives -p n many", "finite number"),
        ("run 03_alternatives -p treated .5,.5", "lengths must be the same"),
        ("run 02_randomization_tests -p trial_name aspirin", "'arthritis'"),
        ("run 05_discussion -p trial_name actt1", "stratified"),
        ("run analyze_trial -p arm group", "no data file"),
        ("run 03_alternatives -f trial.csv", "no header row that names any of 'treated'"),
        ("run 03_alternatives -f trial.txt", "name: value"),
        ("run problem_set -p chapters 2,6", "at most 5"),
    ],
)
def test_a_mistake_gets_one_message_before_any_notebook_runs(command, message):
    result = invoke(*command.split(), "--out", "out")
    assert result.exit_code == 1
    assert result.stderr.startswith("Error: ")
    assert result.stderr.count("Error: ") == 1
    assert message in result.stderr
    assert not Path("out").exists()


@pytest.mark.usefixtures("no_kernel")
def test_reports_never_land_on_a_students_notebooks():
    invoke("course", "class")
    assert "may have work in it" in invoke("run", "03_alternatives", "--out", "class").stderr
    assert "Cannot use" in invoke("run", "03_alternatives", "--out", "trial.csv/out").stderr


@pytest.mark.parametrize("command", cli.commands)
def test_help_has_an_example(command):
    text = invoke(command, "--help").stdout
    assert f"  ordalt {command} " in text
    assert text.isascii()  # a Windows pipe may take nothing else
    assert "\\" not in text  # cmd and PowerShell continue lines differently


def test_yaml_and_flags_do_not_mangle_values():
    Path("p.yaml").write_text("levels: [No, Yes, 1:2, 010]\nalpha: 1e-3\nlower_is_better: false")
    given = read_parameter_file(Path("p.yaml")) | {"missing": '"lost, moved",99'}
    settings = parameters.settings("analyze_trial", given)
    assert settings["levels"] == ["No", "Yes", "1:2", "010"]
    assert (settings["alpha"], settings["lower_is_better"]) == (0.001, False)
    assert settings["missing"] == ["lost, moved", "99"]


@pytest.mark.parametrize("name", catalog.CHAPTERS + catalog.REPORTS)
def test_every_default_passes_its_own_check(name):
    assert parameters.settings(name, catalog.defaults(name)) == catalog.defaults(name)


def test_the_course_is_copied_without_ever_overwriting_work():
    invoke("course", "class")
    edited, untouched = Path("class/01_introduction.ipynb"), Path("class/05_discussion.ipynb")
    assert "Worked solutions" in untouched.read_text("utf-8")
    mine = edited.read_bytes().replace(b"answer = None", b"answer = 0.5", 1)
    edited.write_bytes(mine)
    assert f"Kept {edited}" in invoke("course", "class", "--student").stdout
    assert edited.read_bytes() == mine
    assert "Worked solutions" not in untouched.read_text("utf-8")
    assert "Exercise 5.4" in untouched.read_text("utf-8")
    invoke("course", "class")  # a forgotten flag must not hand out the solutions
    assert "Worked solutions" not in untouched.read_text("utf-8")


def test_a_write_that_fails_leaves_the_earlier_report_alone():
    Path("report.html").write_text("earlier")
    with pytest.raises(TypeError):
        folders.publish(Path(), {"report.html": b"later", "report.ipynb": None})
    assert Path("report.html").read_text() == "earlier"
    assert sorted(os.listdir()) == ["report.html", "trial.csv", "trial.txt"]


def test_json_output_loads_no_notebook_machinery():
    arguments = ["plan", "--control", ".5,.5", "--odds-ratio", "9", "--json"]
    environment = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    result = support.ordalt_command(*arguments, env=environment)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert result.returncode == 0
    assert imported & {"numpy", "nbformat", "papermill"} == {"numpy"}
