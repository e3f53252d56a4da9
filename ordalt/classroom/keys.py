"""answers.csv: the answers, tolerances and points, which the instructor may edit."""

import re
from fractions import Fraction
from pathlib import Path

from ordalt.classroom.roster import student_key
from ordalt.common.numbers import as_fraction
from ordalt.common.texts import key_of, quoted
from ordalt.display.exercises import numbers
from ordalt.reporting import folders
from ordalt.reporting.tables import Row, Tell, csv_file, read_table

FILE = "answers.csv"
COLUMNS = ("student", "question", "answer", "tolerance", "points", "set")


def read_answers(path: Path, tell: Tell) -> dict[str, list[Row]]:
    """The rows of answers.csv, by `student_key`."""
    keys: dict[str, list[Row]] = {}
    for row in read_table(path, ["tolerance"], tell).rows.values():
        key = keys.setdefault(student_key(row.get("student", "")), [])
        is_whole = all(row.get(column) for column in ("student", "question", "answer", "points"))
        if not is_whole or any(row["question"] == other["question"] for other in key):
            raise ValueError(
                f"{path.name} needs one whole row for each student and question, but this is "
                f"incomplete or repeated: {quoted(row.values())}."
            )
        if number(row["tolerance"] or "0", "Each tolerance") < 0:
            raise ValueError(f"{path.name} has a negative tolerance in {quoted(row.values())}.")
        key.append({"set": ""} | row)
    return keys


def verdict_on(given: str, row: Row) -> str:
    """Right, wrong, blank or unreadable; or rounded or date, which say how an answer went wrong."""
    word = numbers.WORDS.get(key_of(row["answer"]))
    values = [each for each in numbers.readings(given) if isinstance(each, str) == bool(word)]
    if not values:
        return "date" if numbers.DATE.fullmatch(given) else "unreadable" if given else "blank"
    if word:
        return "right" if word in values else "wrong"
    answer = number(row["answer"], "Each answer in the key that is not yes or no")
    error = min(abs(Fraction(each) - answer) for each in values)
    if error <= number(row["tolerance"] or "0", "Each tolerance"):
        return "right"
    plain = re.fullmatch(r"(?:.*=)?\D*\d+(?:[.,](\d+))? ?(%?)\D*", given)
    decimals = len(plain[1] or "") + 2 * len(plain[2]) if plain else 0
    return "rounded" if decimals and 2 * error * 10**decimals <= 1 else "wrong"


def number(text: str, name: str) -> Fraction:
    """A number of the instructor's, with a decimal point or comma."""
    return as_fraction(re.sub(" ?[/⁄] ?", "/", key_of(text).replace(",", ".")), name)


def save(rows: list[Row], home: Path, stage: Path, pages: folders.Files, tell: Tell) -> None:
    """Stage the `pages`, and the answers.csv of the set's `home` with these rows in it."""
    path = home / FILE
    old = read_answers(path, tell) if rows and path.exists() else {}
    is_edited = bool(old) and folders.was_edited(path)
    stay = old.keys() if is_edited else old.keys() - {student_key(row["student"]) for row in rows}
    kept = [row for who, key in old.items() if who in stay for row in key]
    added = [row for row in rows if student_key(row["student"]) not in stay]
    columns = list(dict.fromkeys([*COLUMNS, *(kept[0] if kept else ())]))
    if is_edited:
        tell(
            f"{FILE} was edited, so its students keep their rows. A new student gets the points "
            "and tolerances on which all the others agree. Delete a student's rows for fresh ones."
        )
        for row in added:
            for column in ("points", "tolerance"):
                agreed = {each[column] for each in kept if each["question"] == row["question"]}
                row[column] = agreed.pop() if len(agreed) == 1 else row[column]
    table = csv_file([columns, *([row.get(each, "") for each in columns] for row in kept + added)])
    folders.save(stage, pages | ({FILE: table} if rows and not is_edited else {}))
    if is_edited:  # left without a seal, so that the next run knows it for the instructor's too
        (stage / FILE).write_bytes(table)
