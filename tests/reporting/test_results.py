"""What leaves a report: a batch's table and index, and the main figure."""

import html
import shutil
from pathlib import Path
from types import SimpleNamespace

import nbformat
import pandas as pd
import pytest
from click.testing import CliRunner
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

import ordalt as oa
from ordalt.cli import cli
from ordalt.reporting import catalog, options, results, runs
from tests import support

PATIENTS = support.ROOT / "docs" / "examples" / "arthritis_patients.csv"
COLUMNS = {"arm": "arm", "outcome": "improvement", "levels": ["None", "Some", "Marked"]}
OWN = """

from IPython.display import display
rows = [{"statistic": key, "weights": 2 * value} for key, value in weights.items()]
rows[0]["notes"] = "<i>rough</i>"
display("Done", metadata={"ordalt": {"results": rows}})
float(
    text)
"""


def batch(notebook, sets, out):
    """Run the sets, and give what was told, the table and the index."""
    told = []
    runs.run_many(str(notebook), sets, out, told.append)
    table = pd.read_csv(out / "results.csv").set_index("name")
    return SimpleNamespace(told=told, table=table, index=page(out, "index"), out=out)


def page(out, stem):
    return html.unescape((out / f"{stem}.html").read_text("utf-8"))


@pytest.fixture(scope="module")
def plans(tmp_path_factory):
    sets = [
        {"name": "usual", "control": "3,7", "odds_ratio": "5", "dropout": "0.1"},
        {"name": "=1+1", "control": "3,7", "odds_ratio": "5", "n": "60"},
        {"name": "margin", "control": "3,7", "margin": "0.3", "sheet": "idle"},
        {"name": "broken", "control": "3,7", "odds_ratio": "-1"},
    ]
    return batch("plan_trial", sets, tmp_path_factory.mktemp("plans"))


@pytest.mark.slow
def test_a_plans_row_has_the_pages_size(plans):
    row, plan = plans.table.loc["usual"], oa.plan([3, 7], odds_ratio=5, dropout=0.1)
    assert row.recommended_n == plan.to_dict()["n"]
    words = page(plans.out, "plan_trial-usual")
    assert f"Randomize {row.n_enrolled:.0f} patients" in words
    assert f"needs {row.recommended_n:.0f} patients" in words
    assert f"{row.achieved_power:.1%} (exact) for patients sampled" in words
    for number in (f">{row.recommended_n:.0f}, of whom", f">{row.achieved_power:.1%} (exact)<"):
        assert number in plans.index


@pytest.mark.slow
def test_sets_of_other_kinds_are_told_apart(plans):
    assert plans.table["failed"].to_dict() == {
        "usual": False,
        "'=1+1": False,
        "margin": False,
        "broken": True,
    }
    fixed = plans.table.loc["'=1+1"]
    assert (fixed.patients, fixed.dropout, fixed.achieved_power < 0.6) == (60, 0, True)
    assert fixed.recommended_n == plans.table.loc["usual"].recommended_n
    assert all(
        words in plans.index for words in ("to meet the target", "False claims at the margin")
    )
    assert plans.table.loc["broken"].drop("failed").isna().all()


@pytest.mark.slow
def test_the_record_leaves_out_what_does_not_apply(plans):
    record = page(plans.out, "plan_trial-margin").partition("Record of this run")[2]
    assert "<th>margin</th>" in record
    assert not any(name in record for name in ("one_row_per", "lower_is_better", "sheet"))


@pytest.mark.slow
def test_a_second_batch_replaces_our_files_and_keeps_a_users(plans, tmp_path):
    out = shutil.copytree(plans.out, tmp_path / "again")
    earlier = (out / "plan_trial-usual.pdf").read_bytes()
    sets = [{"name": "usual", "control": "3,7", "odds_ratio": "9"}]
    assert batch("plan_trial", sets, out).table["odds_ratio"].tolist() == [9]
    assert earlier.startswith(b"%PDF")
    assert (out / "plan_trial-usual.pdf").read_bytes() != earlier

    printed = out / "plan_trial-margin.pdf"
    printed.write_bytes(b"the page, printed")
    again = batch("plan_trial", [sets[0] | {"name": "margin"}], out)
    assert (printed.read_bytes(), again.table["failed"].all()) == (b"the page, printed", True)
    assert "plan_trial-margin.pdf is not as a report left it" in again.told[-1]

    (out / "results.csv").write_text("name,my remark")
    with pytest.raises(ValueError, match=r"results\.csv is not as a report left it"):
        runs.run_many("plan_trial", sets, out, print)


@pytest.mark.slow
def test_a_copys_row_is_the_answer_that_its_page_opens_with(tmp_path):
    notebook = catalog.load("analyze_trial")
    place = next(n for n, cell in enumerate(notebook.cells) if catalog.tagged(cell, "parameters"))
    notebook.cells.insert(place + 1, new_code_cell("covariate, margin = 'age', 0.8"))
    answer = next(cell for cell in notebook.cells if "describe.test(" in cell.source)
    answer.source = answer.source.replace("describe.test(analysis)", "say() if seed else lead")
    answer.source = f"lead = describe.test(analysis)\n{answer.source}"
    other = "import ordalt\nanalysis = ordalt.analyze(ordalt.trials.ALTEPLASE)"
    notebook.cells.append(new_code_cell(f"{other}\nsay() if seed else describe.test(analysis)"))
    nbformat.write(notebook, "mine.ipynb")
    given = {"data": str(PATIENTS), "treated_arm": "drug", **COLUMNS}
    found = batch("mine.ipynb", [given, given | {"seed": 1}], tmp_path / "out")

    trial = oa.read_trial(PATIENTS, treated="drug", covariates="age", **COLUMNS)
    adjusted, row = oa.analyze(trial).adjusted, found.table.loc[1]
    numbers = row[["patients", "pvalue", "effect", "effect_lower", "effect_upper"]].tolist()
    assert numbers == pytest.approx([84, adjusted.pvalue, adjusted.effect, *adjusted.interval])
    assert (row.noninferiority, row.data) == ("shown", PATIENTS.name)
    limits = f"95% CI {row.effect_lower:.3f} to {row.effect_upper:.3f}"
    assert limits in page(found.out, "mine-1")
    assert f"({limits.removeprefix('95% CI ')}), adjusted" in found.index
    assert "Monte Carlo" in found.index
    assert "ordalt-answer" not in (found.out / "mine-1.ipynb").read_text("utf-8")

    # The first page went on to another analysis, and the second shows no answer at all.
    assert found.table.loc[2, ["patients", "pvalue", "effect"]].isna().all()
    assert results.NO_ANSWER in found.index
    assert [path.name for path in found.out.glob("*.pdf")] == ["mine-1.pdf"]


@pytest.mark.slow
def test_a_users_notebook_takes_a_mapping_gives_rows_and_is_told_where_it_failed():
    tags = {"tags": ["parameters"]}
    defaults = new_code_cell("weights = {'a': 1}\ntext = '1'", metadata=tags)
    cells = [new_markdown_cell("# Mine"), defaults, new_code_cell(OWN)]
    nbformat.write(new_notebook(cells=cells), "own.ipynb")
    Path("sets.yaml").write_text("- weights: {a: 2, '=b': 0.25}\n- text: x\n- {}")
    done = CliRunner().invoke(cli, ["run", "own.ipynb", "-f", "sets.yaml", "--out", "out"])
    assert "Set 2: own failed in cell 3, line 7 (`float(`): ValueError: could not" in done.stderr
    table = pd.read_csv("out/results.csv", keep_default_na=False)
    assert table[["name", "statistic", "result_weights"]].to_numpy().tolist() == [
        [1, "a", "4"],
        [1, "'=b", "0.5"],
        [2, "", ""],
        [3, "a", "2"],
    ]
    index = Path("out/index.html").read_text("utf-8")
    assert all(words in index for words in (">=b<", ">0.5000<", "&lt;i&gt;rough"))


@pytest.mark.parametrize("ours", [{"results": {"n": 3}}, {"results": [3]}, [{"n": 3}]])
def test_rows_of_the_wrong_shape_are_refused(ours):
    output = new_output("display_data", {}, metadata={"ordalt": ours})
    with pytest.raises(ValueError, match="a list of dicts"):
        results.given_by(new_notebook(cells=[new_code_cell(outputs=[output])]))


@pytest.mark.parametrize(
    ("default", "typed", "expected"),
    [
        ({}, {"a": "2", "b": "-0.5", "c": "True"}, {"a": 2, "b": -0.5, "c": True}),
        (None, {"a": ["1", {"b": None}]}, {"a": [1, {"b": None}]}),
        ({"site": "7"}, {"site": "12", "code": "010"}, {"site": "12", "code": "010"}),
        (None, ["1", "No"], [1, "No"]),
        ([], [{"n": "10"}], [{"n": 10}]),
        ([[0]], [["1", "2"]], [[1, 2]]),
        ([0], "1,2", [1, 2]),
        (None, "12", 12),
    ],
)
def test_nested_values_reach_a_users_parameter(default, typed, expected):
    read = options.like(default)
    assert repr(read(typed, "x")) == repr(read(expected, "x")) == repr(expected)
