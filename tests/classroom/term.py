"""What the tests of a term's work share.

platforms.zip has invented exports and uploads, in the layouts of learning platforms. released.zip
has what commit 59f6e45 made for chapter 2 (with a stub for MathJax), and filled-in hand-outs.
two_weeks.zip has what commit 4fa47de made for chapters 2 and 3, less the keys' pages: `marks` after
the second week, and `marks-late` after a late file of the first. kept_exports.zip has what commit
f6b2c5f made of two such weeks, with a slip for Bo in the first. In its second export Ada's 6 is
lowered to 5 and Cy is excused, and that commit wrote over both.
"""

import csv
import shutil
from pathlib import Path

import nbformat
from click.testing import CliRunner

from ordalt.cli import cli

SEED = "plum ladder orbit seven"


def unpack(name):
    shutil.unpack_archive(Path(__file__).with_name(f"{name}.zip"))


def ordalt(*arguments, status=0):
    """What the command told."""
    result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return result.stderr


def set_for(class_list, chapter, out, *flags, status=0):
    """Keys if the folder is called keys, and otherwise hand-outs."""
    given = ["-p", "seed", SEED, "-p", "chapters", chapter, "-p", "solutions", out == "keys"]
    given += ["-f", class_list] if class_list else []
    return ordalt("run", "problem_set", *given, *flags, "--out", out, status=status)


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def totals(folder="marks"):
    return {row["student"]: row["total"] for row in rows(f"{folder}/marks.csv")}


def snapshot(folder):
    """Each file's content, and None for a folder."""
    paths = Path(folder).rglob("*")
    return {
        p.relative_to(folder).as_posix(): p.read_bytes() if p.is_file() else None for p in paths
    }


def fill_in(hand_out, answers, to):
    """Type these answers, by label, into a hand-out."""
    notebook = nbformat.read(hand_out, as_version=4)
    for cell in notebook.cells:
        for label, answer in answers.items():
            cell.source = cell.source.replace(f'_{label} = ""', f'_{label} = "{answer}"')
    Path(to).parent.mkdir(exist_ok=True, parents=True)
    nbformat.write(notebook, to)
