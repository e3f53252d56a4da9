"""The command that marks a problem set."""

from pathlib import Path
from typing import Any

import click

from ordalt.cli.flags import FILE, FOLDER, HomePath, announce, once, student_column_flag, tell


@click.command()
@click.argument("answers", type=FILE)
@click.argument("handed_in", type=HomePath(exists=True, path_type=Path), required=False)
@once("--awards", type=FILE, help="A table of student, question, points and comment.")
@once("--gradebook", type=FILE, help="Your own gradebook, to be given back as gradebook.csv.")
@once("--grade-column", metavar="COL", help="The start of this set's header in the gradebook.")
@once("--scale", type=click.Choice(["yes", "no"]), help="Scale totals to the item's maximum?")
@once("--filled", type=click.Choice(["keep", "replace"]), help="For cells that a run asks about.")
@click.option("--take-back", multiple=True, metavar="N", help="Set aside this attempt or marking.")
@click.option("--choose", multiple=True, metavar="N", help="Make this attempt or marking count.")
@student_column_flag
@once("--out", type=FOLDER, required=True, metavar="DIR", help="The folder for the marks.")
def mark(answers: Path, handed_in: Path | None, out: Path, **given: Any) -> None:
    """Mark a problem set, and write marks.csv and pages of feedback.

    ANSWERS is the answers.csv that was written with the keys. HANDED_IN is a folder or a zip of
    filled-in notebooks, or a table with the students' names and a column for each question. A
    later run into the same folder adds to the marks of the set that ANSWERS is for.

    \b
    Examples:
      ordalt mark keys/answers.csv submissions.zip --out marks
      ordalt mark keys/answers.csv responses.xlsx --awards awards.csv --out marks
      ordalt mark keys/answers.csv --gradebook class.csv --grade-column "Set 1" --out marks
      ordalt mark keys/answers.csv --take-back 2 --out marks
    """
    from ordalt.classroom import marking

    if bool(given["gradebook"]) != bool(given["grade_column"]):
        raise ValueError("Give both --gradebook FILE and --grade-column COL, or neither.")
    if not (handed_in or any(given[name] for name in given if name != "student_columns")):
        raise ValueError("Give what was handed in (HANDED_IN), or an option such as --awards.")
    for path in marking.mark(answers, handed_in, out, tell, **given):
        announce(path)
