"""Everyday kinds of facility: the OpenStreetMap tags of each, and their other names."""

import re
import tomllib
from importlib.resources import files
from typing import Annotated

import msgspec

Word = Annotated[str, msgspec.Meta(pattern=r"[^\s_-]", max_length=200)]
Rule = Annotated[str, msgspec.Meta(pattern=r"^[^\s=]+=[^\s=]+( +[^\s=]+=[^\s=]+)*$")]


class KindTable(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The content of `kinds.toml`, or a user's additions to it."""

    kinds: dict[Word, list[Rule]] = {}
    aliases: dict[Word, list[Word]] = {}


def kind_table(additions: KindTable | None = None) -> KindTable:
    """The default table. An addition replaces the entry of the same name."""
    text = files("homegrove_ingest").joinpath("kinds.toml").read_text(encoding="utf-8")
    table = msgspec.convert(tomllib.loads(text), KindTable)
    if additions:
        table.kinds.update({kind_name(kind): rules for kind, rules in additions.kinds.items()})
        for alias, kinds in additions.aliases.items():
            table.aliases[kind_name(alias)] = [kind_name(kind) for kind in kinds]
    return table


def kind_name(text: str) -> str:
    """Spell a kind as cities do: in lower case, with single spaces."""
    return re.sub(r"[\s_-]+", " ", text.lower()).strip()
