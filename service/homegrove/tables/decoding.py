"""Bytes to text."""

import codecs
import re

from homegrove.tables.conventions import Conventions, TableError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# What other code pages look like when read as Windows-1252: symbols inside words, whole words of
# accents, capitals after small letters, or UTF-8 in a file that is only partly so.
_NOT_WESTERN = re.compile(
    r"[\ufffd\u0192\u02c6\u02dc\u2020\u2021\u2030\u201a\u0178¤¥¦¨¬¯¶\xb8]"
    r"|[^\W\d_][£¢³¹±¼½¾¿¡§©\u2022\u2026\u201e][^\W\d_]|[£¢][^\W\d_]"
    r"|[À-ÿ]{4}|[a-z][À-Þ\u017d\u0160]|[ÂÃ][\xa0-¿]"
)


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark names."""
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def decode(data: bytes, source: str, conventions: Conventions) -> tuple[str, list[str]]:
    """The text, and a note if Windows-1252 had to be assumed for it."""
    encoding = marked_encoding(data) or conventions.encoding or _wide_encoding(data)
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff"), []
    except (LookupError, ValueError) as error:
        if not isinstance(error, UnicodeError):
            raise TableError(f"{source}: there is no text encoding {encoding!r}.") from error
        if encoding:
            raise TableError(f"{source} is not valid {encoding}: {error}.") from error
    text = data.decode("cp1252", errors="replace")
    if odd := _NOT_WESTERN.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        raise TableError(
            f"{source}, line {line}: the text is not UTF-8, and as Windows-1252 it reads "
            f"{text[max(odd.start() - 8, 0) : odd.end() + 8]!r}. "
            + conventions.advice("encoding", "cp1252", "cp1250", "cp1251", "the file's own")
        )
    return text, [f"not UTF-8; read as with {conventions.spell('encoding', 'cp1252')}"]


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero half of every ASCII character."""
    head = data[:400]
    for name, high in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high.count(0) > len(high) / 2:
            return name
    return None
