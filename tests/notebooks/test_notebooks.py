import re
import subprocess
import sys

import nbformat
import pandas as pd
import papermill
import pytest

import ordalt as oa
from ordalt import display
from ordalt.classroom import course
from ordalt.display.exercises.answers import MARKERS
from ordalt.display.exercises.markers import Function
from ordalt.reporting import catalog, execution
from tests.display.chapters import assert_says
from tests.notebooks.committed import assert_current, looks_different, outputs
from tests.support import REFERENCE, ROOT, output_text

NOTEBOOKS = (*catalog.CHAPTERS, *catalog.REPORTS)


def run_plain_papermill(path, folder, **parameters):
    flags = [word for name, value in parameters.items() for word in ("-p", name, str(value))]
    command = [sys.executable, "-m", "papermill", path, "ran.ipynb", *flags]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert "unknown parameter" not in done.stderr.lower()
    notebook = nbformat.read(folder / "ran.ipynb", as_version=4)
    assert [o.text for o in outputs(notebook) if o.output_type == "stream"] == []
    return notebook


@pytest.mark.slow
@pytest.mark.parametrize("name", catalog.REPORTS)
def test_a_reports_committed_outputs_are_current(name, tmp_path):
    """Those of the chapters are compared in tests/installation, which has to run them anyway."""
    fresh = run_plain_papermill(catalog.notebook_path(name), tmp_path)
    assert_current(name, execution.tidied(fresh))


def test_the_picture_comparison_notices_a_moved_point():
    def drawn(middle):
        frame = pd.DataFrame({"line": [0, middle, 1]})
        return display.plots.lines(frame, ylabel="y", alt="A line.").png

    assert looks_different(drawn(0.5), drawn(0.6))
    assert not looks_different(drawn(0.5), drawn(0.5))


def test_the_committed_figure_holds_the_reference_powers():
    committed, expected = (pd.read_csv(f / "figure1.csv") for f in (ROOT / "figures", REFERENCE))
    columns = ["case", "n", "lam", "power"]
    pd.testing.assert_frame_equal(committed[columns], expected[columns], rtol=0, atol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "parameters", "now_true", "now_false"),
    [
        ("01_introduction", {"n": 400}, ["next to nothing"], ["do not settle the power"]),
        (
            "03_alternatives",
            {"treated": "0,1", "control": "0,1", "lam": 1, "n": 2},
            ["κ is undefined"],
            ["nan"],
        ),
    ],
)
def test_student_copies_run_at_extreme_parameters(name, parameters, now_true, now_false, tmp_path):
    """Every chapter also runs under other parameters in tests/browser/test_lab.py."""
    course.copy_course(tmp_path, student=True)
    assert_says(run_plain_papermill(f"{name}.ipynb", tmp_path, **parameters), now_true, now_false)


@pytest.mark.slow
def test_a_report_reads_the_text_that_plain_papermill_delivers(tmp_path):
    options = {"arm": "arm", "outcome": "improvement", "treated_arm": "drug"}
    notebook = run_plain_papermill(
        catalog.notebook_path("analyze_trial"),
        tmp_path,
        data=ROOT / "docs" / "examples" / "arthritis.csv",
        levels="None,Some,Marked",
        lower_is_better="false",
        **options,
    )
    assert f"{oa.randomization_test(oa.trials.ARTHRITIS).pvalue:.5g}" in output_text(notebook)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_papermill_documents_every_parameter(name):
    assert sum(catalog.tagged(cell, "parameters") for cell in catalog.load(name).cells) == 1
    found = papermill.inspect_notebook(str(catalog.notebook_path(name)))
    assert list(found) == list(catalog.defaults(name))
    assert all(len(parameter["help"]) > 10 for parameter in found.values())


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_it_reads_whole_with_no_kernel(name):
    notebook = catalog.load(name)
    nbformat.validate(notebook)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    assert "widgets" not in notebook.metadata
    for output in outputs(notebook):
        (kind,) = set(output.data) - {"text/plain"}
        assert kind in ("text/html", "text/markdown", "image/png")
        assert kind != "image/png" or len(output.metadata["image/png"]["alt"]) > 20
    assert not re.search(
        r"0x[0-9a-f]{6}|np\.\w+\(|Fraction\(|/\w+/\w+/|\bnan\b", output_text(notebook)
    )
    for cell in notebook.cells:
        assert catalog.tagged(cell, "widget") == bool(re.search(r"^explore\.", cell.source, re.M))
        assert not catalog.tagged(cell, "widget") or "image/png" in cell.outputs[0].data


@pytest.mark.parametrize("name", catalog.CHAPTERS)
def test_each_chapter_has_goals_a_recap_and_solved_exercises(name):
    cells = catalog.load(name).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert "**Goals.**" in prose
    assert "## Recap" in prose
    assert "## Further reading" in prose
    assert "\\operatorname" not in prose
    marks = [
        (
            catalog.tagged(cell, "solution"),
            cell.outputs[-1].data["text/plain"].split(":")[0].strip("."),
        )
        for cell in cells
        if cell.cell_type == "code" and "check(" in cell.source
    ]
    marked = {"04_simulation": 8, "05_discussion": 13}.get(name, 7)
    assert marks == [(False, "Not answered yet")] * marked + [(True, "✓ Correct")] * marked
    proofs_alone = 2 if name in ("03_alternatives", "04_simulation") else 1
    further_parts = 3 if name == "05_discussion" else 0
    assert prose.count("**Exercise ") == marked + proofs_alone - further_parts
    assert any(catalog.tagged(cell, "proof") for cell in cells)
    keys = re.findall(r'check\("(.*?)"', "".join(cell.source for cell in cells))
    assert sum(isinstance(MARKERS[key], Function) for key in set(keys)) >= 2


@pytest.mark.parametrize("name", catalog.CHAPTERS)
def test_a_chapter_imports_public_names_and_folds_its_sentences(name):
    code = [cell for cell in catalog.load(name).cells if cell.cell_type == "code"]
    assert [
        c.source for c in code if "say(" in c.source and not catalog.tagged(c, "plumbing")
    ] == []
    source = "\n".join(cell.source for cell in code)
    assert set(re.findall(r"(?:from|import) (ordalt\S*)", source)) == {"ordalt", "ordalt.display"}
    for prefix, module in {"oa": oa, "plots": display.plots, "explore": display.explore}.items():
        assert set(re.findall(rf"\b{prefix}\.(\w+)", source)) <= set(module.__all__)


def test_the_ages_of_chapter_5_are_those_of_the_example_file():
    (cell,) = (c for c in catalog.load("05_discussion").cells if "ages_by_group = " in c.source)
    names = {"pd": pd, "say": display.say}
    exec(cell.source, names)
    file = pd.read_csv(ROOT / "docs" / "examples" / "arthritis_patients.csv", keep_default_na=False)
    file["outcome"] = file["improvement"].map(oa.trials.ARTHRITIS.labels.index)
    rows = (each[["arm", "outcome", "age"]].values.tolist() for each in (names["arthritis"], file))
    assert sorted(next(rows)) == sorted(next(rows))


def test_every_work_that_the_chapters_cite_is_in_the_bibliography():
    prose = "".join(cell.source for name in catalog.CHAPTERS for cell in catalog.load(name).cells)
    cited = set(re.findall(r"([A-Z][a-zC]+)(?:'s)? \(?((?:19|20)\d\d)[);]", prose))
    entries = (ROOT / "docs" / "bibliography.md").read_text(encoding="utf-8").split("\n- ")[1:]
    assert len(cited) > 25
    assert [work for work in cited if not any(work[0] in e and work[1] in e for e in entries)] == []
