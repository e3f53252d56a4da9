"""The answers that a student typed into a hand-out."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from ordalt.display.exercises.numbers import readings

# An answer ends at a comment, at a semicolon outside quotation marks, or at the next answer.
_TYPED = r"""(?:"[^"#\n]*"|'[^'#\n]*'|(?!, *answer_)[^#;\n])*"""
ANSWER = re.compile(rf"(?m)(?:^|[;,])[ \t]*answer_(\d+[a-z])[ \t]*=({_TYPED})(?:; *$)?")


def typed_answers(texts: Iterable[str]) -> dict[str, str]:
    """By its label, the last answer in these cells that is not blank."""
    answers: dict[str, str] = {}
    for label, typed in ANSWER.findall(re.sub("#.*", "", "\n".join(texts))):
        answers[label] = typed.strip().strip("\"'“”‘’ ") or answers.get(label, "")
    return answers


def show_answers(variables: Mapping[str, Any]) -> None:
    """Print how `ordalt mark` will read each answer in a hand-out, but not whether it is right.

    Parameters
    ----------
    variables : dict
        The notebook's `globals()`, in which `In` lists the cells that have been run.

    Returns
    -------
    None

    See Also
    --------
    ordalt.display.check : Mark one of the chapters' exercises.

    Examples
    --------
    >>> from ordalt.classroom import show_answers
    >>> show_answers({"In": ['answer_1a = "3 1/8"', "answer_1b = p"], "answer_1b": 0.6})
    1a: 3 1/8 is read as 3.125
    1b: p has the value 0.6
    """
    for label, typed in sorted(typed_answers(variables.get("In", [])).items()):
        held = variables.get(f"answer_{label}"), variables.get(typed)
        values = [str(each) for each in held if readings(str(each))]
        if not typed:
            print(f"{label}: no answer yet")
        elif values and values[0] != typed and (typed in variables or not readings(typed)):
            print(f"{label}: {typed} has the value {values[0]}")  # marking reads this line back
        elif found := readings(typed)[: 2 if re.search("[,·=]", typed) else 1]:
            shown = [each if isinstance(each, str) else f"{float(each):.10g}" for each in found]
            print(f"{label}: {typed} is read as {' or '.join(shown)}")
        else:
            print(f"{label}: {typed} CANNOT BE READ. Give one number, or yes or no.")
