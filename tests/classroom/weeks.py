"""A class of three, with sets of two parts, and a gradebook for them."""

import csv
from pathlib import Path

from tests.classroom.term import ordalt, rows

NAMES = ["Quill, Ada", "Ödman, Bo", "Tarn, Cy"]
COLUMNS = {1: "Set 1 (5501)", 2: "Set 2 (5502)"}
BLANK = ["", "", ""]


def write(name, lines):
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(lines)
    return name


def mark(week, *arguments, status=0):
    """Against a key whose two answers are both 1."""
    header = ["student", "question", "answer", "tolerance", "points", "set"]
    key = [[name, part, 1, 0, 1, f"WEEK{week}"] for name in NAMES for part in ("1a", "1b")]
    return ordalt(
        "mark", write("key.csv", [header, *key]), *arguments, "--out", "marks", status=status
    )


def work(*right):
    """A form in which each student has so many parts right, or for None no row."""
    lines = [
        [name, int(n > 0), int(n > 1)]
        for name, n in zip(NAMES, right, strict=False)
        if n is not None
    ]
    return write("form.csv", [["student", "1a", "1b"], *lines])


def award(name, points, comment="", question=1):
    lines = [["student", "question", "points", "comment"], [name, question, points, comment]]
    return "--awards", write("awards.csv", lines)


def export(name, columns):
    lines = zip(NAMES, [101, 102, 103], *columns.values(), strict=True)
    return write(name, [["Student", "ID", *columns], *lines])


def book(path, column):
    return "--gradebook", path, "--grade-column", column


def column(header, folder="marks"):
    return [row[header] for row in rows(f"{folder}/gradebook.csv")]


def page(folder="marks"):
    return Path(folder, "instructor.html").read_text("utf-8").replace("&#39;", "'")
