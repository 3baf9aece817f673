"""One spelling for all the ways to write a street or a house number. It needs no city."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from homegrove.city.addresses.vocabulary import (
    DIRECTIONS,
    ORDINALS,
    STANDARD,
    STREET_TYPES,
    TENS,
    UNITS,
)

WORD = re.compile(r"[^\W\d_]{3,}(?=\d)|\d+(?=[^\W\d_]{3})|[^\W_]+")
"""A missing space, as in `12King` or `Bulevardi5`, still parts two words. `12a` is one."""

_SIGNS = {"½": " 1/2", "\u2044": "/", "\u00df": "ss"} | dict.fromkeys(
    "\u2010\u2011\u2012\u2013\u2014\u2212", "-"
)
_SILENT = dict.fromkeys("`\u00b4\u2018\u2019\u02bc\u00ad\u200b\ufeff", "")
_PUNCTUATION = str.maketrans(_SIGNS | _SILENT)
_LETTERS = str.maketrans(
    {"ø": "o", "æ": "ae", "œ": "oe", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "\u0131": "i"}
)
_ORDINAL = re.compile(r"(\d+)(?:st|nd|rd|th|er|re|e)")
_SURE_ENDS = frozenset({"st", "avenue", "road", "drive", "boulevard", "crescent", "court"})
_SURE_STARTS = frozenset(STREET_TYPES) - {"st", "park"}
_COMPASS = {(a, b): a + b for a in ("north", "south") for b in ("east", "west")}

UNIT = rf"(?:(?:{'|'.join(sorted(UNITS))})(?![a-z])\.?[ #]*|# ?)(?:[a-z]{{0,2}}\d+[a-z]?|[a-z])\b"
"""A pattern for `apt 4`, `#4b` and the like."""
_UNIT_OR_FLOOR = re.compile(rf"(?<!\w)(?:\d+(?:st|nd|rd|th) floor\b|{UNIT})", re.IGNORECASE)
_PARTS = re.compile(r"[,(]| [-\u2013] (?=\D)")
_DIGITS = r"\d+(?: ?(?:bis|ter)\b|[a-z]\b| ?½| 1/2)?"
_NUMBER_FIRST = re.compile(
    rf"(?:[a-z]{{1,2}}\d* ?- ?|\d+/)?({_DIGITS}(?: ?[-\u2013;] ?{_DIGITS})*"
    r"(?: [a-df-mp-rt-vx-z](?= \w\w))?) (?!(?:bis|ter)$)(.*[^\W\d].*)",
    re.IGNORECASE,
)
_NUMBER_LAST = re.compile(
    rf"(.*?[^\W\d]\.?) ({_DIGITS}(?: ?[-\u2013/;] ?{_DIGITS})*(?: [a-z](?![a-z]))?)"
    r"(?: ?[a-z]? ?\d{1,4})?(?: \d{4,5}\b.*| [^\W\d]{3}\D*)?",
    re.IGNORECASE,
)
_POSTCODE = re.compile(r" (?:[a-z]\d[a-z] ?\d[a-z]\d|\d{5}(?:-\d{4})?)\b.*", re.IGNORECASE)


def fold(text: str) -> str:
    """In lower case, without accents and apostrophes."""
    if not text.isascii():
        parts = unicodedata.normalize("NFKD", text.translate(_PUNCTUATION)).casefold()
        text = "".join(c for c in parts if not unicodedata.combining(c)).translate(_LETTERS)
    return text.lower().replace("'", "").replace("`", "")


def words_of(text: str) -> list[str]:
    """The folded words of a text."""
    return WORD.findall(fold(text))


def standard(words: Iterable[str]) -> list[str]:
    """Folded words in their one spelling: `w thirty ninth str` is `west 39 strasse`."""
    spelt: list[str] = []
    for typed in words:
        word = STANDARD.get(typed, typed)
        if word in ORDINALS:
            tens = TENS[spelt.pop()] if spelt and spelt[-1] in TENS else 0
            word = str(tens + ORDINALS[word])
        elif word[0].isdigit():
            word = ordinal[1] if (ordinal := _ORDINAL.fullmatch(word)) else word
        elif word.endswith("str"):
            word += "asse"
        elif spelt and (spelt[-1], word) in _COMPASS:
            word = _COMPASS[spelt.pop(), word]
        if word == "strasse" and spelt:
            word = spelt.pop() + word
        spelt.append(word)
    return spelt


def key_of(words: Iterable[str]) -> str:
    """What all the spellings of some folded words have in common."""
    return " ".join(standard(words))


def ends_a_street(word: str) -> bool:
    """Whether a folded word is one such as `ave` or `west`."""
    return word in STREET_TYPES or word in DIRECTIONS


@lru_cache(maxsize=4096)
def street_key(name: str) -> str:
    """Equal for all spellings of a name, such as `Wilson Ave` and `WILSON AVENUE`."""
    return key_of(words_of(name))


@lru_cache(maxsize=4096)
def number_key(number: str) -> str:
    """Equal for all spellings of a house number, such as `12 A`, `12a` and `12-A`."""
    if number.isascii() and number.isdigit():
        return number.lstrip("0") or "0"
    spaced = " ".join(re.findall(r"[^\W_]+|[-/]", fold(number)))
    return re.sub(r"(?<=\d) ([-/]) (?=\d)|(?<=\d)( )(?=\d)|[-/ ]", r"\1\2", spaced)


def house_numbers(text: str) -> list[str]:
    """The numbers of a list such as `1;3`, without remarks such as that of `7 A, courtyard`."""
    if text.isdigit():
        return [text]
    first, *rest = (part.strip() for part in re.split(r"[;,]", text))
    listed = [first, *(part for part in rest if re.fullmatch(r"\d+ ?[^\W\d]?(-\d+)?", part))]
    return [number for number in dict.fromkeys(listed) if number_key(number)]


def split_address(address: str) -> tuple[str, str]:
    """The house number and the street of a free text, as it spells them; or two empty texts.

    A unit is left out, and so is a town after a comma or a postcode.
    """
    text = " ".join(address[:200].split())
    for tried in (_UNIT_OR_FLOOR.sub(",", t) for t in (text, text.replace("#", ""))):
        parts = [part for cut in _PARTS.split(tried) if (part := cut.strip(" ,-"))]
        for part, following in zip(parts, [*parts[1:], ""], strict=False):
            if found := _split_part(part, following):
                return found
    return "", ""


def _split_part(part: str, following: str) -> tuple[str, str] | None:
    if first := _NUMBER_FIRST.fullmatch(part):
        return first[1], _POSTCODE.sub("", first[2])
    if last := _NUMBER_LAST.fullmatch(part):
        return last[2], last[1]
    # A comma may stand between the two, as in `12, rue Grimaldi` and `Calle Mayor, 12`.
    if re.fullmatch(_DIGITS, following) or re.fullmatch(_DIGITS, part):
        is_unit = part[0].isdigit() and _NUMBER_FIRST.fullmatch(following)
        return _split_part(f"{part} {following}", "") if following and not is_unit else None
    return None


def street_of(address: str) -> str:
    """The key of the street in a free-text address, or nothing if it has no house number."""
    street = split_address(address)[1] if address else ""
    words = street_key(street).split()
    # A town may follow without a comma: the street ends with its last `ave`, `west` or number.
    if any(word in _SURE_ENDS for word in words[1:]) and words[0] not in _SURE_STARTS:
        while not (ends_a_street(words[-1]) or words[-1].isdigit() or len(words[-1]) == 1):
            words.pop()
    return " ".join(words)
