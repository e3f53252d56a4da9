"""The report that runs the paper's study on a user's marginals."""

import csv
import json
import re
import shlex
import shutil
import time
from pathlib import Path

import pandas as pd
import pytest

import ordalt as oa
from ordalt.reporting import catalog, execution, parameters, read_settings, read_study, runs
from tests.support import ROOT, ordalt_command, write_patients

STRONG = {"control": "5,3,2", "treated": "1,2,7", "sizes": "20,40", "lambdas": "0,1", "power": 0.8}
OWN_CASES = ROOT / "tests" / "planning" / "cases" / "own.py"
OWN = "def top(t, c):\n    return t[:, -1] - c[:, -1]\n"


def run_here(capsys, **given):
    """The notebook's variables and all that it showed, with no kernel."""
    defaults, *cells = (
        c.source for c in catalog.load("power_study").cells if c.cell_type == "code"
    )
    variables = {}
    exec(defaults, variables)
    variables |= given
    for cell in cells:
        exec(cell, variables)
    return variables, capsys.readouterr().out


def test_the_notebook_only_orders_the_sections():
    code = [cell.source for cell in catalog.load("power_study").cells if cell.cell_type == "code"]
    assert len([line for cell in code for line in cell.splitlines() if line.strip()]) <= 90


def test_the_answer_is_each_statistics_sample_size(capsys):
    variables, text = run_here(capsys, **STRONG, statistics="cut:1,mann-whitney")
    marginals = oa.Marginals([0.1, 0.2, 0.7], [0.5, 0.3, 0.2])
    cut, u = (
        oa.sample_size(marginals, 0.8, statistic=each).n for each in ("cut:1", "mann-whitney")
    )
    assert (
        f"Mann–Whitney needs {u} patients in all, the fewest, to show a benefit. "
        f"“1 or 2 against 0” needs {cut} to show a benefit."
    ) in text
    assert variables["study"].to_frame()["recommended_n"].tolist() == [u, cut]
    saved = pd.read_csv("power_study.csv")
    expected = oa.power_grid(marginals, [20, 40], [0, 1], statistic=["cut:1", "mann-whitney"])
    expected = expected.sort_values("statistic", kind="stable", ignore_index=True)
    pd.testing.assert_frame_equal(saved.iloc[:, :-2], expected)
    sampled = [
        oa.superpopulation_power(marginals, row.n, statistic=row.statistic).power
        for row in saved.itertuples()
    ]
    assert saved["sampled_power"].tolist() == pytest.approx(sampled)
    assert saved.columns[-1] == "sampled_standard_error"
    assert Path("power_study.pdf").read_bytes().startswith(b"%PDF")


def test_the_terms_are_defined_before_they_are_used(capsys):
    text = run_here(capsys, **STRONG, n=30)[1].partition("Answer.")[2]
    assert "Sampled patients are" in text[text.index("sampled") :].partition("Figure")[0]
    assert text.index("λ") == text.index("λ sets that relation")


def test_the_paper_is_named_before_it_is_spoken_of(capsys):
    text = run_here(capsys, **STRONG)[1]
    assert text.index("Lu, P. Ding") < text.index("the paper")


@pytest.mark.slow
@pytest.mark.parametrize(
    "given",
    [
        {"statistics": "own.py:top", "dropout": "10%", "treated_share": "2:1"},
        {"statistics": "cut:no pain", "levels": 'bad,"so, so",no pain', "alpha": 0.1, "n": 40},
        {"statistics": "mean-difference", "scores": "9,2,0", "lower_is_better": True},
        {"statistics": "kolmogorov-smirnov", "control": None, "treated": None, "seed": 3},
    ],
)
def test_the_page_ends_with_a_command_that_plans_the_same_trial(capsys, given):
    Path("own.py").write_text(OWN)
    variables, text = run_here(capsys, **STRONG | given)
    program, *arguments, _, _ = shlex.split(text[text.rindex("ordalt plan") :])
    done = ordalt_command(*arguments, "--json")
    assert (program, done.returncode) == ("ordalt", 0), done.stderr
    plan, row = json.loads(done.stdout)["recommended"], variables["study"].results[0]
    assert [plan[key] for key in ("n", "n_enrolled", "sampled_power")] == [
        row[key] for key in ("recommended_n", "n_enrolled", "sampled_power")
    ]


def test_no_command_is_offered_for_a_plan_that_could_not_be_made(capsys):
    given = {"control": "1,1,1,1,1", "odds_ratio": 2, "alpha": 0.0005, "statistics": "chi-square"}
    text = run_here(capsys, **given, n=300, sizes="20", lambdas="0")[1]
    assert "no trial to plan" in text and "ordalt plan" not in text


@pytest.mark.parametrize("chapter", ["03_alternatives", "04_simulation"])
def test_the_command_lets_a_chapter_have_counts(chapter):
    given = {"treated": "5,10,20,30,35", "control": "20,20,20,20,20"}
    assert list(runs.checked_sets(chapter, [given], ["counts"], print)) == [0]


def test_it_says_why_no_size_will_do(capsys):
    blind = STRONG | {"control": "1,8,1", "treated": "4,2,4", "sizes": None}
    variables, text = run_here(capsys, **blind, statistics="mann-whitney,chi-square")
    assert "No size will do for Mann–Whitney, which is blind to this effect." in text
    study = variables["study"]
    assert study.sizes[0] < study.findings[0].recommended_n <= study.sizes[-1]
    _, text = run_here(capsys, **STRONG | {"treated": "5,3,2"}, statistics="cut:1")
    assert "blind to this effect. The two marginals are equal" in text


def test_one_test_under_two_names_is_a_tie(capsys):
    variables, text = run_here(capsys, **STRONG, statistics="cut:2,mean-difference", scores="0,0,1")
    assert variables["study"].to_frame()["recommended_n"].nunique() == 1
    assert "the fewest," not in text


def test_a_function_is_told_the_order_of_its_columns(capsys):
    given = {"control": "20,40,40", "treated": "50,30,20", "lower_is_better": True, "power": 0.8}
    statistics = f"cut:0,{OWN_CASES}:first_column"
    variables, text = run_here(capsys, **given, statistics=statistics, sizes="20", lambdas="1")
    assert variables["study"].to_frame()["recommended_n"].tolist() == pytest.approx(
        [88, 184], abs=4
    )
    assert "columns run from the worst category to the best: “2”, “1”, “0”" in text


def test_lower_is_better_turns_the_shares_the_labels_and_the_scores():
    given = {"control": "10,30,60", "odds_ratio": 2, "lower_is_better": "true", "scores": "9,5,0"}
    statistics = {"statistics": "cut:0,mean-difference,chi-square", "alternative": "greater"}
    marginals, origin, tests = read_study(read_settings("power_study", given | statistics))
    assert marginals == oa.Marginals.from_odds_ratio([0.6, 0.3, 0.1], 2, labels="2,1,0")
    assert tests["mean-difference"]["scores"] == [0, 5, 9]
    assert "chi-square" not in tests
    assert "χ², which has no direction, is left out" in origin


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"control": "1,1"}, "exactly one of treated and odds_ratio"),
        ({"odds_ratio": 2}, "Give control"),
        ({"statistics": "cut:7"}, "K may be"),
        ({"statistics": "cut:1,cut:1"}, "list each once"),
        ({"statistics": "absent.py:top"}, "Cannot find"),
        ({"statistics": "own.py"}, "FILE.py:FUNCTION"),
        ({"statistics": "own.py:tpo"}, "defines no function 'tpo'"),
        ({"statistics": "broken.py:top"}, "broken.py failed to run: NameError"),
        (
            {"statistics": f"{OWN_CASES}:typo", "alternative": "less"},
            "own.py, line 19, with",
        ),
        ({"n": "3", "treated_share": 0.1}, "leaves an arm empty"),
        ({"scores": "0,1,2"}, "add it to the statistics"),
        ({"power": 0.01}, "above alpha"),
        ({"sizes": "2", "treated_share": 0.1}, "leaves an arm empty"),
    ],
)
def test_bad_parameters_are_refused_before_a_kernel_starts(given, message):
    Path("own.py").write_text(OWN)
    Path("broken.py").write_text("nothing\n")
    with pytest.raises(ValueError, match=message):
        parameters.check_together("power_study", parameters.settings("power_study", given))


@pytest.mark.slow
def test_a_batch_of_studies_and_then_another_into_its_folder(tmp_path):
    Path("secret").mkdir()
    Path("secret/own.py").write_text(OWN)
    flags = [word for name, value in STRONG.items() for word in ("-p", name, value)]
    for share in ("1:2", "1:3"):
        Path("sets.yaml").write_text(f"- name: uneven\n  treated_share: '{share}'\n")
        statistics = f"cut:2,{tmp_path}/secret/own.py:top"
        done = ordalt_command(
            "run",
            "power_study",
            "-f",
            "sets.yaml",
            *flags,
            "-p",
            "statistics",
            statistics,
            "--out",
            "out",
        )
        assert done.returncode == 0, done.stderr
    assert re.search(r"^2 against 0 or 1: \d+ patients", done.stderr, re.MULTILINE)
    made = {f"power_study-uneven.{end}" for end in ("html", "ipynb", "csv", "pdf")}
    assert {path.name for path in Path("out").iterdir()} == {*made, "index.html", "results.csv"}
    assert not list(Path().glob("power_study*"))
    assert set(pd.read_csv("out/power_study-uneven.csv")["n_treated"]) == {5, 10}
    cut, top = csv.DictReader(Path("out/results.csv").read_text("utf-8-sig").splitlines())
    page = Path("out/power_study-uneven.html").read_text("utf-8")
    assert f"“2 against 0 or 1” needs {cut['recommended_n']} patients" in page
    assert top["recommended_n"] == cut["recommended_n"]  # a sum is centred, so they are one test
    assert "--statistic cut:2" in page
    assert [path.name for path in Path("out").iterdir() if b"secret" in path.read_bytes()] == []


@pytest.mark.slow
def test_a_batch_compares_its_sets_and_repeats_every_caveat():
    shutil.copy(OWN_CASES, "own.py")
    Path("sets.yaml").write_text(
        "- {name: good, treated: '5,45,50', statistics: 'cut:1,cut:2'}\n"
        "- {name: <b>mixed, treated: '30,25,45', statistics: 'cut:1,cut:2'}\n"
        "- {name: broken, treated: '5,45,50', statistics: 'own.py:typo'}\n"
    )
    given = {"control": "10,60,30", "n": 60, "power": 0.8, "lambdas": "0,1", "sizes": 20}
    flags = [word for name, value in given.items() for word in ("-p", name, value)]
    done = ordalt_command("run", "power_study", "-f", "sets.yaml", *flags, "--out", "out")
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "Set broken: No answer for typo. Your statistic failed in own.py, line 19" in done.stderr
    rows = pd.read_csv("out/results.csv").set_index(["name", "statistic"])
    assert rows.loc["<b>mixed", "detects"].to_dict() == {"cut:2": "benefit", "cut:1": "harm"}
    assert rows.loc["<b>mixed", "notes"].str.contains("cross.*favour control").all()
    index = Path("out/index.html").read_text("utf-8")
    assert "On balance they favour control" in index
    assert "<b>mixed" not in index
    worst = re.findall(r">Worst</th>(.*?)</tr>", index)
    benefit, harm = rows.xs("cut:2", level="statistic"), rows.loc["<b>mixed", "cut:1"]
    powers = benefit["power_at_n"].min(), harm["power_at_n"]
    assert re.findall(r"<td>([\d.]+)", worst[0]) == [f"{power:.3f}" for power in powers]
    sizes = f"{benefit['recommended_n'].max():,.0f}", f"{harm['recommended_n']:,.0f}, harm"
    assert tuple(re.findall(r"<td>(.*?)</td>", worst[1])) == sizes


@pytest.mark.slow
def test_a_users_file_in_figure_dir_is_kept_and_our_own_is_replaced():
    Path("figs").mkdir()
    Path("figs/power_study.csv").write_text("mine")
    given, told = STRONG | {"statistics": "cut:1", "figure_dir": "figs"}, []
    with pytest.raises(ValueError, match=r"power_study\.csv is not as a report left it"):
        runs.run_one("power_study", given, Path("out"), told.append)
    assert Path("figs/power_study.csv").read_text() == "mine"
    Path("figs/power_study.csv").unlink()
    for size in (22, 24):
        runs.run_one("power_study", given | {"sizes": size}, Path("out"), told.append)
        assert set(pd.read_csv("figs/power_study.csv")["n"]) == {size}
    assert told == []
    assert {path.name for path in Path("figs").iterdir()} == {"power_study.csv", "power_study.pdf"}


@pytest.mark.slow
def test_a_study_outlasts_the_limit_for_a_cell(monkeypatch):
    Path("own.py").write_text(f"import time\ntime.sleep(2)\n{OWN}")
    monkeypatch.setattr(execution, "CELL_SECONDS", 1)
    page = runs.run_one("power_study", STRONG | {"statistics": "own.py:top"}, Path("out"), print)
    assert "“top” needs" in page.read_text("utf-8")


@pytest.mark.slow
@pytest.mark.skipif(not Path("/dev/shm").is_dir(), reason="shared memory is not in a folder here")
def test_a_studys_workers_leave_nothing_behind():
    Path("own.py").write_text(f"import os\nprint(os.getpid(), file=open('pids', 'a'))\n{OWN}")
    runs.run_one("power_study", STRONG | {"statistics": "cut:1,own.py:top"}, Path("out"), print)
    kernel = Path("pids").read_text().split()[-1]
    for _ in range(300):  # joblib's own process clears up after the kernel has gone
        if not (left := list(Path("/dev/shm").glob(f"*[-_]{kernel}[-_]*"))):
            break
        time.sleep(0.1)
    assert left == []


@pytest.mark.slow
def test_a_data_file_with_the_studys_name_is_not_taken_for_its_grid():
    data = write_patients(Path("power_study.csv"), oa.Trial([2, 6], [6, 2]))
    columns = ["--arm", "arm", "--outcome", "result", "--treated-arm", "drug"]
    done = ordalt_command("analyze", data, *columns, "--out", "out")
    assert done.returncode == 0, done.stderr
    assert [path.name for path in Path("out").glob("*.csv")] == ["analyze_trial-counts.csv"]
