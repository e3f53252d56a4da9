"""Put the outcome's levels in order, from worst to best, and say where that order came from.

Unless the levels are listed, it is inferred: from an ordered categorical, the codes of value
labels, or the numbers in the outcomes, with higher taken as better unless the user says otherwise.
Labels and codes that look like no answer are refused, but one that is not recognised joins the
scale. Words alone are never put in order.
"""

import re
from collections.abc import Collection, Mapping
from typing import Any

from ordalt.common.lists import per_category
from ordalt.common.texts import key_of, number_of, quoted, suggestion, text_of
from ordalt.toolkit.reading.cells import is_total

NUMBERS = "the numbers that code the outcome"

_MISSING_CODES = {77, 88, 97, 98, 99, 777, 888, 998, 999, 9999, -7, -8, -9, -88, -99, -999}
_GIVE_LEVELS = "List the levels from worst to best with levels (--levels)."
# The number that starts a label such as "1_Death" or "(2) Fair".
_RANK = re.compile(r"[(\[]?([+-]?\d{1,4})(?:(?P<mark> ?[_=:)\]]| - |\.(?!\d))|[ -]+(?=[^\W\d]))")
_END = re.compile(r"[(\[]?([+-]?\d{1,3})\b\D+|\D*?(?<!\w)([+-]?\d{1,3})[)\]]?")
_BAND = re.compile(r"\W*?(-?\d+(\.\d+)?)[\W\d]*")  # a number, or a range such as "0-1" or "6+"
_UNIT = re.compile(r"(min(ute)?|h(ou)?r|day|night|w(ee)?k|month|y(ea)?r|time)s?\b")
_NO_ANSWER = re.compile(
    r"\b(do ?n['`´o]?t (know|recall|remember)|refus(ed|al)|does ?n['o]?t apply|prefer not"
    r"|(not |non-?|in|un)(applicable|available|assess\w+|evalua\w+)|no (answer|data|reply)"
    r"|not (known|answered|asked|ascertained|recorded|reported|stated)|lost to follow"
    r"|(can ?n?['o]?t|could not|unable to) (be )?(choose|say|tell|answer|assess|evaluat|determin)"
    r"|weiss nicht|keine angabe|ne sait pas|no sabe|no contesta|weet niet)"
    r"|^[\W\d]*((dk|n/?a|nap|iap)\b(?! \w)|missing|unknown|skipped|declined to|withdr[ae]w)"
)
# These may be the middle of a scale, but not its end.
_UNDECIDED = re.compile(
    r"[\W\d_]*(not sure|unsure|undecided|no opinion|(it )?depends|other|not done)( ?\(.*\))?"
)


def ordered_levels(
    seen: Mapping[str, str],
    levels: list[Any] | None,
    own_order: list[Any] | None,
    value_labels: Mapping[str, str],
    *,
    lower_is_better: bool,
) -> tuple[list[str], str, str]:
    """The scale from worst to best, the reason for that order, and its source in the file.

    `seen` maps the key of each outcome in the data to its text.
    """
    direction = "lower is better" if lower_is_better else "higher is better"
    if levels is not None:
        return _given(levels, lower_is_better=lower_is_better), "as listed", ""
    if own_order is not None:
        names = _answers(list(map(text_of, own_order)), seen)
        reason, source = "the order of the categorical", "the categories of the column"
    elif value_labels and all(number_of(code) is not None for code in value_labels):
        names = _by_code(seen, value_labels)
        reason, source = "by the codes of the value labels", "the codes of the file's value labels"
    elif all(number_of(key) is not None for key in seen):
        names, reason, source = _by_number(seen), "numerical", NUMBERS
    else:
        names = _by_number(seen)
        reason, source = "by the numbers in the labels", "the numbers in the file's labels"
    if len(names) < 2:
        raise ValueError(f"The only outcome in the data is {quoted(names)}. {_GIVE_LEVELS}")
    scale = per_category(names, "The outcome")
    return scale[::-1] if lower_is_better else scale, f"{reason}, {direction}", source


def refuse_unknown(seen: Mapping[str, str], scale: list[str]) -> None:
    """Name any outcome that is not on the scale."""
    keys = [key_of(level) for level in scale]
    if repeated := [level for level, key in zip(scale, keys, strict=True) if keys.count(key) > 1]:
        raise ValueError(f"The levels {quoted(repeated)} read the same; each must be different.")
    if unknown := [text for key, text in seen.items() if key not in keys]:
        raise ValueError(
            f"The data hold the outcome {quoted(unknown)}, which is not among the levels "
            f"{quoted(scale)}.{suggestion(unknown[0], scale)} Correct the data or the levels, or "
            "list it under missing (--missing)."
        )


def refuse_totals(seen: Mapping[str, str], declared: list[Any]) -> None:
    """Name a totals row before it can be counted as patients."""
    allowed = {key_of(name) for name in declared}
    if totals := [text for key, text in seen.items() if is_total(key) and key not in allowed]:
        raise ValueError(
            f"{quoted(totals)} looks like a totals row, which would count patients twice. "
            "Delete that row, or rename it if it is a real group."
        )


def _given(levels: list[Any], *, lower_is_better: bool) -> list[str]:
    names = [text_of(level) for level in levels]
    if not lower_is_better:
        return names
    numbers = [float(band[1]) for name in names if (band := _BAND.fullmatch(key_of(name)))]
    if len(set(numbers)) < 2 or numbers not in (sorted(numbers), sorted(numbers, reverse=True)):
        raise ValueError(
            "These levels are not numbers in order, so lower_is_better (--lower-is-better) does "
            "not say which end is better. Leave it out, and list the worst level first: if "
            f"{names[0]!r} is the best, reverse the list, to start with {names[-1]!r}."
        )
    return names[::-1] if numbers[0] < numbers[-1] else names


def _answers(names: list[str], seen: Mapping[str, str]) -> list[str]:
    """The labels that belong on a scale. Any other is refused if someone has it."""
    scale = [name for name in names if not _NO_ANSWER.search(key_of(name).replace("_", " "))]
    for end in (0, -1):
        while scale and _UNDECIDED.fullmatch(key_of(scale[end])):
            del scale[end]
    if strays := [name for name in names if name not in scale and key_of(name) in seen]:
        raise ValueError(
            f"The outcome {quoted(strays)} looks like no answer, not a point on the scale. If so, "
            "list it under missing (--missing); if not, give it a place in levels (--levels)."
        )
    return scale


def _by_rank(ranks: Mapping[str, float], seen: Mapping[str, str]) -> list[str]:
    """The names in the order of their numbers, less unused codes for no answer."""
    names = _answers(sorted(ranks, key=ranks.__getitem__), seen)
    codes = _likely_missing_codes([ranks[name] for name in names])
    if strays := [name for name in names if ranks[name] in codes and key_of(name) in seen]:
        raise ValueError(
            f"The outcome {quoted(strays)} stands apart from the rest, like a code for no answer. "
            "If it is one, list it under missing (--missing); if not, give levels (--levels)."
        )
    return [name for name in names if ranks[name] not in codes]


def _by_number(seen: Mapping[str, str]) -> list[str]:
    words = [text for key, text in seen.items() if number_of(key) is None]
    bare = {key: float(key) for key in seen if number_of(key) is not None}
    matches = {word: match for word in words if (match := _RANK.match(key_of(word)))}
    ranks = bare | {word: float(match[1]) for word, match in matches.items()}
    numbers = set(ranks.values())
    # A number with no mark after it may be an amount, as in "2 weeks" and "1 month".
    timed = any(_UNIT.match(match.string, match.end()) for match in matches.values())
    if len(numbers) == len(seen):
        names = _by_rank(ranks, seen)
        marked = all(match["mark"] for match in matches.values())
        if marked or (not timed and max(numbers) - min(numbers) == len(numbers) - 1 > 1):
            return names
    if bare and not timed and (ends := _end_ranks(words, bare.values())):
        return _by_rank(bare | ends, seen)
    raise ValueError(
        f"The outcome has text values ({quoted([w for w in words if w not in ranks] or words)}), "
        f"and their order is not guessed. {_GIVE_LEVELS} Codes for no answer go under missing "
        "(--missing)."
    )


def _end_ranks(words: list[str], bare: Collection[float]) -> dict[str, float]:
    """The ranks of labels such as "Agree (5)", if they are just the ends of a numbered scale."""
    matches = {word: match for word in words if (match := _END.fullmatch(key_of(word)))}
    ranks = {word: float(match[1] or match[2]) for word, match in matches.items()}
    low, high = min(ranks.values(), default=0), max(ranks.values(), default=0)
    both = len(ranks) == 2 and low < min(bare) and max(bare) < high
    one = len(ranks) == 1 and low in (min(bare) - 1, max(bare) + 1)
    return ranks if len(ranks) == len(words) and (both or one) else {}


def _likely_missing_codes(numbers: list[float]) -> list[float]:
    """Codes such as 99, 9 or −1 that stand beside a short scale; `numbers` is sorted."""
    scale = [number for number in numbers if number not in _MISSING_CODES]
    if not scale or scale[0] < -5 or scale[-1] > 20:
        return []
    codes = [number for number in numbers if number in _MISSING_CODES]
    # 8 and 9 are ordinary scores unless they trail well behind an unbroken run of smaller ones.
    low = [number for number in scale if number not in (8, 9)]
    unbroken = len(low) > 1 and low[-1] - low[0] == len(low) - 1
    if unbroken and len(low) < len(scale) and scale[len(low)] >= low[-1] + 3:
        codes += scale[len(low) :]
    if scale[0] == -1 and scale[-1] >= 3:
        codes.append(-1)
    return codes


def _by_code(seen: Mapping[str, str], value_labels: Mapping[str, str]) -> list[str]:
    labelled = set(map(key_of, value_labels.values()))
    ranks = {label: float(code) for code, label in value_labels.items()}
    ranks |= {key: float(key) for key in seen if key not in labelled and number_of(key) is not None}
    names = _by_rank(ranks, seen)
    # Stata's `encode` and SPSS's AUTORECODE number the labels alphabetically.
    alphabetical = names in (sorted(names), sorted(names, key=str.casefold))
    if alphabetical and not any(name[:1].isdigit() for name in names):
        raise ValueError(
            f"The value labels ({quoted(names)}) are coded in alphabetical order, which may not be "
            f"the order of the scale. {_GIVE_LEVELS}"
        )
    return names
