"""The self-checks. Answers are computed here so that the exercise cells do not give them away."""

from typing import Any

from ordalt.common.options import as_choice
from ordalt.display.exercises.answers import MARKERS
from ordalt.display.exercises.markers import UnansweredError
from ordalt.display.text import Sentence, say


def check(exercise: str, answer: Any) -> Sentence:
    """Mark an exercise, naming the slip if it is a usual one. A wrong answer stops nothing.

    Parameters
    ----------
    exercise : str
        The key in the exercise's cell.
    answer : number, text, list or function
        A number may be written as in homework, such as "1/5" or "0,2", and a table as
        "1, 0; 2, 3". None or "" means not yet answered.

    Returns
    -------
    Sentence

    See Also
    --------
    ordalt.classroom.show_answers : How the answers in a problem set's hand-out will be read.

    Examples
    --------
    >>> check("3.1", None)
    Not answered yet.
    >>> check("3.1", "1/9")
    ✗ Not yet. Hint: c is each row sum times the matching column sum, added up.
    """
    marker = MARKERS[as_choice(exercise, "exercise", list(MARKERS))]
    if answer is None or (isinstance(answer, str) and not answer.strip()):
        return say("Not answered yet.")
    try:
        return say(f"✓ Correct: {marker(answer)}.")
    except UnansweredError as reason:
        return say(f"Not answered yet: {reason}.")
    except ValueError as error:
        return say(f"✗ Not yet. {error}")
