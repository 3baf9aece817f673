"""Money and measures: a numeral with a currency or a unit.

Only the units listed here count, since `12A` and `4 Main St` also begin with a numeral.
"""

import re
from typing import NamedTuple

from homegrove.tables.cells import LONGEST_VALUE
from homegrove.tables.numerals import parse_number

_CURRENCIES = {
    "$": "",
    "€": "eur|euro|euros",
    "£": "gbp",
    "¥": "jpy|cny|円|元",
    "₹": "inr|rs",
    "₩": "krw",
    "₽": "rub",
    "₺": "try|tl",
    "₪": "ils",
    "₴": "uah",
    "฿": "thb",
    "₱": "php",
    "₫": "vnd",
    "USD": "us$",
    "CAD": "c$|ca$|cad$|can$|$ca",
    "AUD": "a$|au$",
    "NZD": "nz$",
    "HKD": "hk$",
    "SGD": "s$",
    "MXN": "mx$",
    "BRL": "r$",
    "CHF": "fr|sfr",
    "PLN": "zł",
    "CZK": "kč",
    "RON": "lei",
    **dict.fromkeys(("kr", "SEK", "NOK", "DKK", "ISK", "HUF", "ZAR", "AED"), ""),
}
_AREAS = {
    "m²": "m2|m^2|㎡|sqm|qm|squaremetres|squaremeters",
    "ft²": "ft2|ft^2|sqft|sf|squarefeet",
}
_MEASURES = {
    "m": "metres|meters",
    "km": "",
    "ft": "feet",
    "mi": "mile|miles",
    "ha": "hectare|hectares",
    "acres": "ac|acre",
    "min": "mins|minutes",
    "years": "year|yr|yrs",
    "bedrooms": "bedroom|bed|beds|bd|br",
    "bathrooms": "bathroom|bath|baths",
    "rooms": "room",
    "%": "",
    "dB": "",
    "kWh": "",
}
_PERIODS = {
    "month": "mo|mth|monthly|pm|pcm|mois|monat|mes|kk|mån|mnd|md|maand",
    "week": "wk|weekly|pw",
    "night": "nightly",
    "day": "daily",
    "year": "yr|yearly|annum|pa",
}
_MULTIPLES = {"k": 1e3, "m": 1e6, "mio": 1e6, "million": 1e6}
_AMOUNT = re.compile(
    r"(?P<sign>[-+\u2212]?)(?P<before>[^\d.,+\u2212-]*(?:(?<=[^\W\d])\.)?) ?"
    r"(?P<numeral>[-\u2212]?(?!0\d)[.,]?\d(?:[\d.,'\u2019 ]*\d)?(?:[eE][-+]?\d+)?)"
    r"(?:[.,][-\u2013\u2014]*)? ?(?P<after>(?:\D.*)?)",
    re.DOTALL,  # `after` takes whatever is left, so the numeral is never tried at another length
)


def _by_spelling(units: dict[str, str]) -> dict[str, str]:
    return {
        spelling: unit
        for unit, others in units.items()
        for spelling in (unit.casefold(), *filter(None, others.split("|")))
    }


_MONEY, _UNITS = _by_spelling(_CURRENCIES), _by_spelling(_AREAS | _MEASURES)
_RATES = {
    f"{link}{spelling}": f"/{unit}"
    for spelling, unit in _by_spelling(_PERIODS | _AREAS).items()
    for link in ("/", "per", "a", "")
} | {"": ""}


class Amount(NamedTuple):
    """A cell such as `$1.2M`, taken apart. A plain number has no unit."""

    numeral: str
    unit: str = ""
    multiple: float = 1.0

    @property
    def is_coarse(self) -> bool:
        """Whether nobody would write it to three decimals, so that `2.450 €` is 2450."""
        return self.multiple == 1 and self.unit.partition("/")[0] in _CURRENCIES | _AREAS


def parse_amount(text: str) -> Amount | None:
    """The amount that a text is, or None if it is anything else, such as the code `02134`."""
    parts = len(text) <= LONGEST_VALUE and _AMOUNT.fullmatch(text)
    if not parts:
        return None
    numeral = parts["sign"] + parts["numeral"]
    if parse_number(numeral, ".") is None and parse_number(numeral, ",") is None:
        return None
    before, after = (re.sub(r"[ .]", "", parts[side]).casefold() for side in ("before", "after"))
    if not (before or after):
        return Amount(numeral)
    # Letters that touch the numeral make a flat's number, as in `12M` and `3BD`.
    if not before and after in _UNITS and not re.fullmatch(r"\d+[A-Z]{1,2}", text):
        return Amount(numeral, _UNITS[after])
    return _money(numeral, before, after)


def _money(numeral: str, before: str, after: str) -> Amount | None:
    """What follows the numeral may be a multiple, a currency and a rate, in that order."""
    if before and before not in _MONEY:
        return None
    for word, multiple in {"": 1.0, **_MULTIPLES}.items():
        if after.startswith(word):
            for end in range(len(word), len(after) + 1):
                currency, rate = after[len(word) : end] or before, after[end:]
                if currency in _MONEY and rate in _RATES:
                    return Amount(numeral, _MONEY[currency] + _RATES[rate], multiple)
    return None
