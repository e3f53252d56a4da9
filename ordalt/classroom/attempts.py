"""Which of a student's attempts counts: the latest that is their own and has answers."""

import re
from datetime import datetime
from itertools import permutations

from ordalt.classroom.submissions import Submission
from ordalt.display.exercises.numbers import MONTH

_DAY = rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|(?:{MONTH}\w* \d\d?|\d\d? {MONTH}\w*),? \d{{4}}"
_CLOCK = r"(\d\d?)[-:.]?(\d\d)(?:[-:.]?(\d\d))?(?:\s?(?:([ap])\.?\s?m(?![a-z])|([^\W\d_]+)))?"
_WHEN = re.compile(rf"(?<!\d)({_DAY})(?:[-_t, ]+{_CLOCK})?")
_FORMATS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%b %d %Y", "%d %b %Y")


def in_order(old: list[Submission], new: list[Submission]) -> list[Submission]:
    """Those of earlier runs and of this one, each once, with the one that counts last."""
    new = by_date(new) or new
    seen, again = [_work(each) for each in old], [_work(each) for each in new]
    # Marking the first folder again must not undo a later attempt, which came by itself.
    if old and all(each in seen for each in again) and all(e.source != old[-1].source for e in new):
        return old
    attempts = [each for each in old if _work(each) not in again] + new
    attempts = by_date(attempts) or attempts
    return sorted(attempts, key=lambda each: (any(each.answers.values()), not each.is_borrowed))


def _work(attempt: Submission) -> tuple:
    when = [each[:-1] for each in _WHEN.findall(attempt.dated.lower())]  # less any unknown word
    return attempt.answers, attempt.written, when[-1:]


def by_date(attempts: list[Submission]) -> list[Submission] | None:
    """None if one has no date, or if the order depends on how 1/2 or an unknown word is read."""
    orders = set()
    for form in _FORMATS:
        try:
            times = [_time(each.dated, form) for each in attempts]
        except ValueError:
            continue
        # The word may mean morning or afternoon, each of which starts at 12.
        for (day, hour, _, word), (other_day, _, _, other_word) in permutations(times, 2):
            if day == other_day and word and (word != other_word or hour == 12):
                return None
        if len(set(times)) > 1:
            orders.add(tuple(sorted(range(len(times)), key=times.__getitem__)))
    return [attempts[place] for place in orders.pop()] if len(orders) == 1 else None


def _time(text: str, form: str) -> tuple[datetime, int, str, str]:
    """Of several dates, the last with a time of day is likeliest to be the platform's."""
    dates = _WHEN.findall(text.lower())
    date, hour, minute, second, half, word = max(reversed(dates), key=lambda each: bool(each[1]))
    day = datetime.strptime(" ".join(re.findall(r"\d+|(?<![a-z])[a-z]{3}", date)), form)
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour or 0)
    return day, hours, minute + second, word
