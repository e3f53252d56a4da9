import base64
import io
import re
import subprocess
import sys

import nbformat
import numpy as np
import pandas as pd
import papermill
import pytest
from PIL import Image

import ordalt as oa
from ordalt.display.exercises.answers import MARKERS
from ordalt.display.exercises.marking import Function
from ordalt.reporting import catalog, course, execution
from tests.support import REFERENCE, ROOT, output_text

NOTEBOOKS = (*catalog.CHAPTERS, *catalog.REPORTS)
STALE = "The committed outputs are stale; run `make refresh`."


def run_plain_papermill(path, folder, **parameters):
    flags = [word for name, value in parameters.items() for word in ("-p", name, str(value))]
    command = [sys.executable, "-m", "papermill", path, "ran.ipynb", *flags]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert "unknown parameter" not in done.stderr.lower()
    notebook = nbformat.read(folder / "ran.ipynb", as_version=4)
    assert [o.text for o in outputs(notebook) if o.output_type == "stream"] == []
    return notebook


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def looks_different(first, second):
    """Compares blocks of pixels, so that another build's anti-aliasing does not count."""
    images = [Image.open(io.BytesIO(png)).convert("RGB") for png in (first, second)]
    blocks = [np.asarray(image.reduce(24), dtype=float) for image in images]
    return images[0].size != images[1].size or np.abs(blocks[0] - blocks[1]).max() > 25


@pytest.mark.slow
@pytest.mark.parametrize("name", NOTEBOOKS)
def test_committed_outputs_and_figures_are_current(name, tmp_path):
    saving = {"figure_dir": "figures"} if name == "04_simulation" else {}
    fresh = execution.tidied(run_plain_papermill(catalog.notebook_path(name), tmp_path, **saving))
    committed = catalog.load(name)
    assert output_text(fresh) == output_text(committed), STALE
    for new, old in zip(outputs(fresh), outputs(committed), strict=True):
        for kind in ("text/html", "text/markdown"):
            assert new.data.get(kind) == old.data.get(kind), STALE
        if "image/png" in new.data:
            pngs = (base64.b64decode(each.data["image/png"]) for each in (new, old))
            assert not looks_different(*pngs), f"{new.data['text/plain']} {STALE}"
    if saving:
        folders = tmp_path / "figures", ROOT / "figures"
        assert not looks_different(*((f / "figure1.png").read_bytes() for f in folders)), STALE
        pd.testing.assert_frame_equal(*(pd.read_csv(f / "figure1.csv") for f in folders), atol=1e-9)


def test_the_picture_comparison_notices_a_moved_point():
    from ordalt.display import plots

    def drawn(middle):
        frame = pd.DataFrame({"line": [0, middle, 1]})
        return base64.b64decode(plots.lines(frame, ylabel="y", alt="A line.")._encoded)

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
        (
            "01_introduction",
            {"middle_score": 9, "n": 33, "alpha": 0.01, "seed": 5},
            ["control looks better", "With 33 patients"],
            ["treatment looks better"],
        ),
        ("01_introduction", {"n": 400}, ["next to nothing"], ["do not settle the power"]),
        (
            "02_randomization_tests",
            {"trial_name": "alteplase", "alternative": "less", "alpha": 0.01, "seed": 300},
            ["is 0.977", "we cannot reject"],
            ["we reject"],
        ),
        (
            "03_alternatives",
            {
                "treated": ".3,.1,.4,.05,.15",
                "control": "[0.1,0.3,0.1,0.3,0.2]",
                "lam": "1/3",
                "n": 47,
            },
            ["fails at cut 1", "many tables have", "rounded first", "outside Λ"],
            ["only one table has"],
        ),
        (
            "03_alternatives",
            {"treated": "0,1", "control": "0,1", "lam": 1, "n": 2},
            ["κ is undefined"],
            ["nan"],
        ),
        (
            "04_simulation",
            {
                "sizes": "20,40",
                "lambdas": "0,1",
                "alpha": 0.01,
                "treated_share": "1/3",
                "draws": 2000,
                "power": 0.8,
            },
            ["fails", "of the 16 simulated", "power 0.8"],
            ["48 of 48"],
        ),
        (
            "05_discussion",
            {"trial_name": "arthritis", "n": 8, "confidence": 0.8, "lam": 1, "draws": 2000},
            ["0.000105", "80% confidence", "λ = 1", "patient's sex", "little power either way"],
            ["1.01e-09", "blocking adds"],
        ),
    ],
)
def test_student_copies_run_under_other_parameters(name, parameters, now_true, now_false, tmp_path):
    course.copy_course(tmp_path, student=True)
    text = output_text(run_plain_papermill(f"{name}.ipynb", tmp_path, **parameters))
    assert [phrase for phrase in now_true if phrase not in text] == []
    assert [
        phrase for phrase in [*now_false, "✓"] if re.search(rf"(?<!\w){phrase}(?!\w)", text)
    ] == []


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
    assert marks == [(False, "Not answered yet")] * 7 + [(True, "✓ Correct")] * 7
    assert prose.count("**Exercise ") == 8
    assert any(catalog.tagged(cell, "proof") for cell in cells)
    keys = re.findall(r'check\("(.*?)"', "".join(cell.source for cell in cells))
    assert sum(isinstance(MARKERS[key], Function) for key in set(keys)) >= 2


def test_every_work_that_the_chapters_cite_is_in_the_bibliography():
    prose = "".join(cell.source for name in catalog.CHAPTERS for cell in catalog.load(name).cells)
    cited = set(re.findall(r"([A-Z][a-zC]+)(?:'s)? \(?((?:19|20)\d\d)[);]", prose))
    entries = (ROOT / "docs" / "bibliography.md").read_text(encoding="utf-8").split("\n- ")[1:]
    assert len(cited) > 25
    assert [work for work in cited if not any(work[0] in e and work[1] in e for e in entries)] == []
