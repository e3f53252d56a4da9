"""Build the book from the notebooks, the docs and the docstrings.

python -m tools.book FOLDER [STUDENT_FOLDER], where the second gets an edition with no solutions.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat

from ordalt.classroom import course
from ordalt.reporting import catalog
from tools.book.chapters import as_chapter, figure1
from tools.book.reference import reference_page
from tools.book.terms import label_exercises, label_sections, numbered, taught

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
# MathJax comes in many bundles, which would be a third of the book. The pages load tex-chtml.js.
_OTHER_MATHJAX = shutil.ignore_patterns("mml-*.js", "tex-mml-*.js", "tex-svg*.js", "tex-chtml-*.js")
_NO_LESSONS = "---\norphan: true\n---\n# Lesson plans\n\nThese are in the instructor's edition.\n"


def gather(source: Path, frames: Path, *, student: bool) -> None:
    """Lay the pages out as the repository does, so that their links hold."""
    for folder in ("docs", "figures"):
        shutil.copytree(ROOT / folder, source / folder)
    shutil.copytree(HERE / "static", source / "static")
    for file in (HERE / "conf.py", HERE / "scorer.js", ROOT / "README.md", ROOT / "CHANGELOG.md"):
        shutil.copy(file, source)
    index = (HERE / "index.md").read_text("utf-8").replace("<!-- figure -->", figure1(frames, ""))
    if student:  # other pages may still link to it
        (source / "docs" / "lessons.md").write_text(_NO_LESSONS, encoding="utf-8")
        index = index.replace("\ndocs/lessons\n", "\n")
    (source / "index.md").write_text(index, encoding="utf-8")
    (source / "reference.rst").write_text(reference_page(), encoding="utf-8")
    (source / "notebooks").mkdir()
    sections, exercises = {}, {}
    for name in catalog.CHAPTERS:
        notebook = as_chapter(name, frames, student=student)
        sections |= label_sections(name, notebook)
        exercises |= label_exercises(name, notebook)
        for cell in notebook.cells:
            if catalog.tagged(cell, "notation"):
                with (source / "docs" / "glossary.md").open("a", encoding="utf-8") as glossary:
                    glossary.write(f"\n{cell.source}\n")
        nbformat.write(notebook, source / "notebooks" / f"{name}.ipynb")
    terms = taught((ROOT / "docs" / "glossary.md").read_text("utf-8"), sections)
    script = source / "static" / "search.js"
    offered = ", ".join(map(json.dumps, [terms, numbered(sections, exercises)]))
    script.write_text(f"{script.read_text('utf-8')}offerSections({offered});\n", "utf-8")


def offer_notebooks(folder: Path, *, student: bool) -> None:
    """Write each chapter as a file, and as a script, which is all that a page on disk may load."""
    for path in course.copy_course(folder, student=student):
        arguments = map(json.dumps, [path.name, path.read_text("utf-8")])
        Path(f"{path}.js").write_text(f"saveNotebook({', '.join(arguments)});\n", "utf-8")


def build(folder: Path, frames: Path, *, student: bool) -> None:
    """Write one edition."""
    with tempfile.TemporaryDirectory() as scratch:
        # myst-nb writes beside the output, so the site is built here and copied when it is whole.
        source, site = Path(scratch, "source"), Path(scratch, "site")
        gather(source, frames, student=student)
        options = ["--fail-on-warning", "--quiet", "--doctree-dir", Path(scratch, "doctrees")]
        if failed := subprocess.call([sys.executable, "-m", "sphinx", *options, source, site]):
            sys.exit(failed)
        shutil.copytree(frames, site / "_static" / "frames")
        offer_notebooks(site / "_static" / "notebooks", student=student)
        shutil.copytree(site, folder, ignore=_OTHER_MATHJAX, dirs_exist_ok=True)
    print(f"Wrote {folder / 'index.html'}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m tools.book", description="Build the book.")
    parser.add_argument("folder", type=Path, help="for the edition with every solution")
    parser.add_argument("student_folder", type=Path, nargs="?", help="for the one with none")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as drawn:
        build(asked.folder, Path(drawn), student=False)
        if asked.student_folder:
            build(asked.student_folder, Path(drawn), student=True)
