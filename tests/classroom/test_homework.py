"""Class lists, and what a hand-out may and may not give away."""

import json
import re
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pandas as pd
import pytest
from click.testing import CliRunner
from nbformat.v4 import new_code_cell, new_markdown_cell

from ordalt.classroom.keys import read_answers
from ordalt.cli import cli
from ordalt.reporting import catalog, runs
from ordalt.reporting.parameter_files import read_parameter_file
from tests import support

SEED = "plum ladder orbit seven"
RELEASED = json.loads((support.ROOT / "tests" / "release" / "interface.json").read_text("utf-8"))


def run(*arguments, notebook="problem_set", out="out"):
    return CliRunner().invoke(
        cli, ["run", notebook, *arguments, "--out", str(out)], catch_exceptions=False
    )


def contents(folder="out"):
    return {path.name: path.read_text("utf-8") for path in Path(folder).iterdir()}


@pytest.fixture
def no_kernel(monkeypatch):
    """Gives the committed outputs, with the parameters written in as papermill would."""

    def execute(name, given, **_):
        notebook = catalog.load(name)
        notebook.cells.append(
            new_code_cell(repr(given), metadata={"tags": ["injected-parameters"]})
        )
        return notebook

    monkeypatch.setattr(runs, "execute", execute)


@pytest.mark.parametrize("kind", ["utf-8-sig", "utf-16", "cp1252", "xlsx"])
def test_a_class_list(kind):
    columns = {"ID": [7, 8], " STUDENT": ["Example, Zoë", "007"], "Chapters": ["2,3", None]}
    if kind == "xlsx":
        pd.DataFrame(columns).to_excel(path := Path("class.xlsx"), index=False)
    else:
        pd.DataFrame(columns).to_csv(path := Path("class.CSV"), index=False, sep=";", encoding=kind)
    told = []
    sets = read_parameter_file(path, catalog.defaults("problem_set"), told.append)
    assert sets == [{"student": "Example, Zoë", "chapters": "2,3"}, {"student": "007"}]
    assert told.pop() == f"Ignoring these columns of {path}: 'id'."
    assert ["not UTF-8" in line for line in told] == ([True] if kind == "cp1252" else [])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("student\nZoë Example\nB\n ZOË  example", "share a name: 'Zoë Example', 'ZOË example'"),
        ("name\nA\na", "share a name"),
        ("student,mail\nA,a\n,b", "fill in or delete the row of 'b', ''"),
        ("student,chapters\nA,1\n,2", "fill in or delete"),
        ("student\nExample, Zoë", "quote any cell with a comma"),
        ('student\nA\n"B\nC', "Row 2 has a stray quotation mark"),
        ("first,last\nA,B", "with --student-column"),
        ("student\n", "1 or more"),
        ("student\n" + "\n".join(map(str, range(501))), "at most 500"),
    ],
    ids=range(9),
)
def test_a_faulty_class_list_is_refused_before_anything_runs(table, message):
    Path("class.csv").write_text(table, "utf-8")
    result = run("-f", "class.csv")
    assert (result.exit_code, Path("out").exists()) == (1, False)
    assert message in result.stderr


@pytest.mark.usefixtures("no_kernel")
def test_a_short_or_default_seed_gets_a_warning():
    seeds = [], ["-p", "seed", "48213907"], ["-p", "seed", SEED]
    assert ["could find" in run(*seed).stderr for seed in seeds] == [True, True, False]


@pytest.mark.usefixtures("no_kernel")
@pytest.mark.parametrize("first", ["false", "true"])
def test_keys_and_hand_outs_never_share_a_folder(first):
    second = {"true": "false", "false": "true"}[first]
    assert [run("-p", "solutions", first).exit_code for _ in range(2)] == [0, 0]
    before = contents()
    Path("class.csv").write_text("student\nA")
    for others in ([], ["-f", "class.csv"]):
        assert "folders of their own" in run("-p", "solutions", second, *others).stderr
    assert contents() == before


def test_a_file_of_other_answers_is_kept(monkeypatch):
    monkeypatch.setattr(runs, "execute", lambda *_, **__: pytest.fail("refused too late"))
    Path("out").mkdir()
    Path("out/answers.csv").write_text("student,1a\nA,1")
    assert "answers.csv has no header row" in run("-p", "solutions", "true").stderr


def test_a_released_hand_out_is_known_by_its_heading():
    Path("out").mkdir()
    Path("out/A.html").write_text('<h1 class="mathjax_ignore">Problem set for A</h1>')
    assert "A.html is a hand-out" in run("-p", "solutions", "true").stderr


@pytest.mark.usefixtures("no_kernel")
@pytest.mark.parametrize("edit", ["no student", "no parameters", "no settings", "released"])
def test_no_edited_copy_hands_out_its_seed_or_code(edit):
    notebook = catalog.load("problem_set")
    if edit == "released":
        sources = RELEASED["notebooks"]["problem_set"]
        notebook = nbformat.v4.new_notebook(metadata={"kernelspec": notebook.metadata.kernelspec})
        notebook.cells = [new_markdown_cell("Week 3"), *map(new_code_cell, sources)]
        notebook.cells[1].metadata.tags = ["parameters"]
    cell = notebook.cells[1]
    cell.source = f"seed = {SEED!r}"
    if edit == "no parameters":
        cell.metadata.tags = []
    elif edit == "no settings":
        notebook.cells[2].source = "import random"
    nbformat.write(notebook, "plan_trial.ipynb")
    assert run(notebook="./plan_trial.ipynb").exit_code == 0
    assert len(contents()) == 2
    assert [name for name, text in contents().items() if SEED in text or "rng" in text] == []


ADDED = """
import matplotlib.pyplot as plt
import warnings

assert "left_over" not in globals()
left_over = True
if name == "Dies":
    import os
    os._exit(1)
print("Printed <for> you:", rng.randint(1, 9))
warnings.warn("a warning that quotes its line")
plt.plot([1, 2])
plt.show()
pose("Added", "Read the plot.", "It rises.", [Part("Its slope?", 1, points=2)])
"""


@pytest.fixture(scope="module")
def own_set(tmp_path_factory):
    """A copy with a problem added, for a class in which one set kills the shared kernel."""
    folder = tmp_path_factory.mktemp("own_set")
    notebook = catalog.load("problem_set")
    tags = {"tags": ["solution"]}
    notebook.cells += [new_code_cell(ADDED), new_code_cell("print('Key only')", metadata=tags)]
    nbformat.write(notebook, folder / "week.ipynb")
    (folder / "class.yaml").write_text(
        "- {student: Dies}\n- {student: A <b>}\n- {name: B, solutions: true}\n"
        "- {name: A's key, student: A <b>, solutions: true}"
    )
    flags = ["-f", str(folder / "class.yaml"), "-p", "seed", SEED, "-p", "chapters", "1"]
    result = run(*flags, notebook=str(folder / "week.ipynb"), out=folder / "out")
    return SimpleNamespace(out=folder / "out", made=contents(folder / "out"), told=result.stderr)


@pytest.mark.slow
def test_a_class_gets_hand_outs_that_give_nothing_away(own_set):
    made = own_set.made
    assert [name for name, text in made.items() if SEED in text or "quotes its" in text] == []
    keys = ["week-A-s-key.html", "week-A-s-key.ipynb", "week-B.html", "week-B.ipynb"]
    for secret in ("Solution.", "Key only"):
        assert sorted(name for name, text in made.items() if secret in text) == keys
    cells = nbformat.reads(made["week-A-b.ipynb"], as_version=4).cells
    identity, *blanks, _read_back = [cell.source for cell in cells if cell.cell_type == "code"]
    rows = read_answers(own_set.out / "answers.csv", pytest.fail)
    assert list(rows) == ["b", "a<b>"]
    assert identity == f"# Student: A <b>\n# Set: {rows['a<b>'][0]['set']}"
    assert "\n".join(blanks).splitlines() == [f'answer_{r["question"]} = ""' for r in rows["a<b>"]]
    assert (rows["b"][-1]["question"], rows["b"][-1]["points"]) == ("4a", "2")
    key = [cell.source for cell in nbformat.reads(made["week-A-s-key.ipynb"], as_version=4).cells]
    problems = [cell.source for cell in cells if cell.source.startswith("## ")]
    assert (len(problems), set(problems) <= set(key)) == (4, True)
    assert "for A &lt;b&gt;" in made["week-A-b.html"]


@pytest.mark.slow
def test_a_hand_out_keeps_an_added_problems_plot_and_printed_text(own_set):
    for name in ("week-A-b.html", "week-A-b.ipynb"):
        assert re.search("Printed (&lt;|<)for", own_set.made[name])
        assert own_set.made[name].count("data:image/png;base64,iVBOR") == 1


@pytest.mark.slow
def test_progress_is_shown_and_a_dead_kernel_is_replaced(own_set):
    assert own_set.told.splitlines() == [
        "1 of 4: Dies",
        "Set Dies: The kernel running week died; it may have lacked memory.",
        "2 of 4: A <b>",
        "3 of 4: B",
        "4 of 4: A's key",
        "Error: 1 of 4 sets failed; the others were written.",
    ]
