"""A notebook that a user wrote runs as it would for them, or says why not."""

import asyncio
import contextvars
import re
import shutil
import sys
from itertools import chain
from pathlib import Path
from types import SimpleNamespace

import jupyter_core.utils
import nbformat
import pytest
import yaml
from click.testing import CliRunner
from jupyter_client.channels import ZMQSocketChannel
from nbformat.v4 import new_code_cell, new_notebook

import ordalt as oa
from ordalt.cli import cli
from ordalt.reporting import catalog, execution, parameters, read_settings, runs
from ordalt.reporting.parameter_files import read_parameter_file
from tests import support

CASES = Path(__file__).parent / "cases"


def write(first, *cells, path="mine.ipynb"):
    cells = [new_code_cell(first, metadata={"tags": ["parameters"]}), *map(new_code_cell, cells)]
    Path(path).parent.mkdir(exist_ok=True)
    nbformat.write(new_notebook(cells=cells), path)
    return path


def run(*arguments):
    return CliRunner().invoke(cli, ["run", *arguments, "--out", "out"], catch_exceptions=False)


@pytest.mark.parametrize(
    ("cell", "typed", "expected"),
    [
        ("x = 1 / 2", "0.25", 0.25),
        ("x = 1 / 2", "1/4", 0.25),
        ("x = 0.5", "1/3", 1 / 3),
        ("x = None", "7", 7),
        ("x = None", ".5", 0.5),
        ("x = None", "1e-3", 0.001),
        ("x = None", "False", False),
        ("x = None", "None", None),
        ("x = None", "010", "010"),
        ("x = None", "north", "north"),
        ("x = float('inf')", "inf", float("inf")),
        ("x = len('abc')", "-4", -4),
        ("x: int | None = None", "5", 5),
        ("x: int", "5", 5),
        ("x = (10, 10)", "30,60", [30, 60]),
        ("x = []", "30,60", [30, 60]),
        ("x = ['all', 1]", "30,most", [30, "most"]),
        ("x = list(range(3))", "30,60", [30, 60]),
        ("x = [10] * 2", "30,60", [30, 60]),
        ("x: list[float] | None = None", "0.5,2", [0.5, 2]),
        ("x = '1'", "7", "7"),
        ("x = ('a', 'b')", "1,2", ["1", "2"]),
        ("x: str | None = None", "7", "7"),
        ("x: list[str] = []", "1,2", ["1", "2"]),
        ("n = 1\nx = f'site {n}'", "7", "7"),
        ("stem = 'a'\nx = stem + '.csv'", "7", "7"),
        ("x = 'a'.upper()", "7", "7"),
        ("x = 'a b'.split()", "1,2", ["1", "2"]),
    ],
)
def test_a_value_has_the_type_that_the_default_shows_or_else_its_own(cell, typed, expected):
    assert repr(parameters.settings(write(cell), {"x": typed})["x"]) == repr(expected)


DERIVED = "a = 10\nb = 2 * a\nc = f'{b} in all'\nd: int\nlate = lambda: a\nassert a"


@pytest.mark.parametrize(
    ("cells", "given", "line"),
    [
        ([DERIVED], "a", "b = 2 * a"),
        ([DERIVED], "ab", "c = f'{b} in all'"),
        ([DERIVED], "abc", None),
        ([DERIVED], "cd", None),
        (["a = 1\nrows = []\nrows.append(a)"], "a", "rows.append(a)"),
        (["a = 1\ndef f(k=a): pass"], "a", "def f(k=a):"),
        (["a = 1", "a = 10\nprint(a)"], "a", "a = 10"),
        (["a = 1", "a = int(a)"], "a", None),
        (["a = 1", "print(a)", "a = 10"], "a", None),
        (["a = 1", "%time f(a)", "a = 10"], "a", None),
        (["a = 1", "def f(): return a\nf()", "a = 10"], "a", None),
    ],
)
def test_a_line_that_would_ignore_a_given_value_is_found(cells, given, line):
    assert catalog.overruling(write(*cells), list(given)) == line


@pytest.mark.parametrize("name", catalog.KINDS)
def test_no_line_of_ours_ignores_a_given_value(name):
    assert catalog.overruling(name, catalog.defaults(name)) is None


@pytest.mark.parametrize(
    ("name", "parameter", "line"),
    [("two_cells", "n", "n = 10"), ("derived", "per_arm", "total = 2 * per_arm")],
)
def test_a_value_that_would_be_ignored_is_refused(name, parameter, line):
    result = run(str(CASES / f"{name}.ipynb"), "-p", parameter, "50")
    assert (result.exit_code, f"`{line}`" in result.stderr) == (1, True)
    assert not Path("out").exists()


def test_a_copys_own_defaults_may_follow_from_each_other():
    notebook = catalog.load("plan_trial")
    notebook.cells[1].source += "\ncontrol = '3,7'\ntitle = f'Control {control}'"
    nbformat.write(notebook, "mine.ipynb")
    assert parameters.settings("mine.ipynb", {"n": "60"})["control"] == [3, 7]


@pytest.mark.parametrize("folder", ["out", "figures"])
def test_whatever_a_copy_saves_in_its_figure_dir_is_published(monkeypatch, folder):
    def execute(name, given, **_):
        Path(given["figure_dir"], "more").mkdir()
        for file in ("power_study.csv", "more/own.txt"):
            Path(given["figure_dir"], file).write_text(file)
        return catalog.load(name)

    monkeypatch.setattr(runs, "execute", execute)
    shutil.copy(catalog.notebook_path("power_study"), "mine.ipynb")
    for _ in range(2):
        given = {} if folder == "out" else {"figure_dir": folder}
        runs.run_one("mine.ipynb", given, Path("out"), print)
    assert Path(folder, "more", "own.txt").read_text() == "more/own.txt"
    assert Path(folder, "mine.csv" if folder == "out" else "power_study.csv").exists()


@pytest.mark.slow
def test_numbers_arrive_as_numbers_and_a_cell_may_be_skipped():
    notebook = nbformat.read(write("share = 1 / 2", "1 / 0", "print(share * 2)"), as_version=4)
    notebook.cells[1].metadata.tags = ["skip-execution"]
    nbformat.write(notebook, "mine.ipynb")
    assert run("mine.ipynb", "-p", "share", "0.25").exit_code == 0
    assert support.output_text(nbformat.read("out/mine.ipynb", as_version=4)) == "0.5\n"


@pytest.mark.slow
@pytest.mark.floors
def test_widgets_keep_their_text_in_order_and_a_closed_one_is_gone():
    assert run(str(CASES / "widgets.ipynb")).exit_code == 0
    page = Path("out/widgets.ipynb").read_text("utf-8")
    outputs = [cell.outputs for cell in nbformat.reads(page, as_version=4).cells]
    shown = [each.get("text") or next(iter(each.data.values())) for each in chain(*outputs)]
    assert " ".join(shown).split() == [
        *("FIRST", "SECOND", "THIRD", "FOURTH", "FIFTH", "SIXTH"),
        *("low", "dose", "<b>120</b>", "high", "dose", "<b>80</b>", "Power", "<b>0.91</b>"),
    ]


def test_an_edited_notebook_here_with_one_of_our_names_is_not_passed_over(monkeypatch):
    monkeypatch.setattr(runs, "execute", lambda name, *_, **__: catalog.load(name))
    here = Path(shutil.copy(catalog.notebook_path("plan_trial"), "."))
    assert run("plan_trial").exit_code == 0
    here.write_text(here.read_text("utf-8").replace("power = 0.9", "power = 0.8"), "utf-8")
    refused = run("plan_trial")
    assert refused.exit_code == 1
    remedies = [path.strip('"') for path in re.findall("`ordalt run (.*?)`", refused.stderr)]
    assert list(map(catalog.notebook_name, remedies)) == ["plan_trial.ipynb", "plan_trial"]


def test_a_misspelt_column_of_parameters_is_refused_and_any_other_ignored():
    path, names = Path("sets.csv"), catalog.defaults("plan_trial")
    path.write_text("n,drop_out\n100,0.2\n")
    with pytest.raises(ValueError, match="Name it 'dropout'"):
        read_parameter_file(path, names)
    path.write_text("n,notes,date,site\n100,a,b,c\n")
    assert read_parameter_file(path, names) == [{"n": "100"}]


SLIDER = """
import matplotlib.pyplot as plt
from ipywidgets import Button, Output, interact

@interact(step=(1, 5), site=["north", "south"])
def draw(step=2, site="south"):
    plt.bar(["a", "b"], [n, n * step])
    plt.show()
    print("Enrolled:", n * step)

box = Output()
display(box, Button())
"""


@pytest.mark.slow
def test_what_widgets_showed_is_kept_and_nothing_is_sent_back_to_stall_the_kernel(monkeypatch):
    sent, send = set(), ZMQSocketChannel.send

    def spy(channel, message):
        sent.add(message["msg_type"])
        send(channel, message)

    monkeypatch.setattr(ZMQSocketChannel, "send", spy)
    later = "with box:\n    print('old')\nbox.clear_output()\nwith box:\n    print('new')"
    assert run(write("n = 20", SLIDER, later)).exit_code == 0
    lines = support.output_text(nbformat.read("out/mine.ipynb", as_version=4)).split("\n")
    assert [line for line in lines if line and "Figure" not in line] == [
        "step: 2",
        "site: south",
        "Enrolled: 40",
        "new",
        "Warning: a widget (Button) is left out, since it needs a running kernel.",
    ]
    assert Path("out/mine.html").read_text("utf-8").count("data:image/png") == 1
    assert sent == {"execute_request", "kernel_info_request"}


@pytest.mark.slow
def test_an_error_inside_a_widget_fails_the_run():
    failing = "@interact(sites=(0, 5))\ndef each(sites=0):\n    print(n / sites)"
    result = run(write("n = 20", SLIDER, failing))
    assert "cell 3, line 3 (`print(n / sites)`): ZeroDivisionError" in result.stderr
    assert (result.exit_code, Path("out/mine.html").exists()) == (1, False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "remedy"),
    [("import shared_bits", "PYTHONPATH, such as"), ("open('../counts.txt')", "running from")],
)
def test_what_is_only_found_from_the_notebooks_folder_gets_its_remedy(cell, remedy):
    result = run(write("n = 1", cell, path="books/mine.ipynb"))
    assert f"{remedy} {Path('books').resolve()}" in result.stderr


@pytest.mark.slow
def test_a_module_in_the_current_folder_is_found_once_that_is_on_the_path(monkeypatch):
    Path("shared_bits.py").touch()
    monkeypatch.setenv("PYTHONPATH", str(Path.cwd()))
    assert run(write("n = 1", "import shared_bits")).exit_code == 0


def test_on_windows_the_first_event_loop_is_one_that_zmq_can_use(monkeypatch):
    selector = asyncio.SelectorEventLoop()
    policy = SimpleNamespace(new_event_loop=lambda: selector)
    windows = SimpleNamespace(platform="win32", version_info=sys.version_info)
    monkeypatch.setattr(jupyter_core.utils, "sys", windows)
    monkeypatch.setattr(asyncio, "WindowsSelectorEventLoopPolicy", lambda: policy, raising=False)
    monkeypatch.setattr(asyncio, "set_event_loop", lambda _: None)
    loops = []

    async def start_kernel(*_, **__):
        loops.append(asyncio.get_running_loop())

    monkeypatch.setattr(execution._OwnKernel, "start_kernel", start_kernel)
    contextvars.Context().run(lambda: execution.SharedKernel().start())
    selector.close()
    assert loops == [selector]


@pytest.mark.parametrize("ratio", ["2:1", "1:1", "1:2", "3:2"])
def test_a_ratio_that_yaml_turned_into_a_number_is_recognised(ratio):
    with pytest.raises(ValueError, match=f"ratio {ratio} in YAML, put it in quotes"):
        read_settings("plan_trial", yaml.safe_load(f"treated_share: {ratio}"))


@pytest.mark.parametrize(
    "typed",
    ["0,25, 0,25, 0,5", "[0,25, 0,75]", "12,5%, 87,5%", "1,200, 800", "0,5 ,0,5", "0,5\n0,5"],
)
def test_a_list_with_commas_inside_its_numbers_is_refused(typed):
    for read in (
        lambda: read_settings("power_study", {"control": typed}),
        lambda: oa.Trial(typed, typed),
        lambda: parameters.settings(write("x = [1]"), {"x": typed}),
    ):
        with pytest.raises(ValueError, match="could be one number or two"):
            read()


@pytest.mark.parametrize("typed", ["1,2,3,4,5,6", "1, 2, 3, 4, 5, 6", "1,2,3, 4,5,6"])
def test_a_list_with_one_reading_is_read(typed):
    assert read_settings("power_study", {"control": typed})["control"] == [1, 2, 3, 4, 5, 6]
    assert oa.Trial(typed, typed).control.tolist() == [1, 2, 3, 4, 5, 6]


def test_quoted_labels_may_hold_decimal_commas():
    assert read_settings("plan_trial", {"levels": '"0,5", "1,5"'})["levels"] == ["0,5", "1,5"]


def test_a_table_of_sets_with_decimal_commas_is_refused():
    Path("sets.csv").write_text("name;control;odds_ratio\ncommas;0,25, 0,25, 0,5;4\n")
    assert "Set commas: In control, '0,25' could be" in run("power_study", "-f", "sets.csv").stderr


def test_decimal_commas_in_a_yaml_list_are_refused(tmp_path):
    file = tmp_path / "sets.yaml"
    file.write_text("control: [0,25, 0,25, 0,5]\n")
    with pytest.raises(ValueError, match=r"In sets\.yaml, line 1, '0,25' could be"):
        read_parameter_file(file)
    file.write_text("control: [1,2,3]\nlevels: ['0,5', '1,5']\ntreated: [1, 2]\n")
    assert read_parameter_file(file) == {
        "control": ["1", "2", "3"],
        "levels": ["0,5", "1,5"],
        "treated": ["1", "2"],
    }
