"""What OpenStreetMap's tags say of a place."""

from collections.abc import Mapping

from homegrove_ingest.kinds import KindTable

Tags = Mapping[str, str]

NEIGHBOURHOODS = ("neighbourhood", "quarter", "suburb")
_DWELLINGS = {
    *("apartments", "residential", "house", "detached", "semidetached_house", "terrace"),
    *("bungalow", "dormitory"),
}
_OTHER_USES = {"name", "amenity", "shop", "office", "tourism", "leisure", "historic", "craft"}


def is_dwelling(tags: Tags) -> bool:
    """Whether a building is tagged as one that people live in."""
    return tags.get("building") in _DWELLINGS


def may_be_home(tags: Tags) -> bool:
    """A residential building, or one of unknown use, which is a home if it has an address."""
    return is_dwelling(tags) or (tags.get("building") == "yes" and _OTHER_USES.isdisjoint(tags))


def is_on_rails(tags: Tags) -> bool:
    """Whether a place is a station, a stop or a platform that is drawn among its tracks."""
    return tags.get("railway") in {"station", "halt", "stop", "tram_stop", "platform"} or (
        "public_transport" in tags
        and any(tags.get(mode) == "yes" for mode in ("train", "subway", "light_rail", "tram"))
    )


def street_in(tags: Tags) -> str:
    """The street of an address, or the place that stands for one."""
    return tags.get("addr:street") or tags.get("addr:place", "")


def address(tags: Tags) -> str:
    """House number and street; nothing without the street, as a bare number locates nothing."""
    street = street_in(tags)
    return street and f"{tags.get('addr:housenumber', '')} {street}".strip()


class KindMatcher:
    """Finds the kinds of a place from its tags."""

    def __init__(self, table: KindTable) -> None:
        self._rules: dict[str, list[tuple[str, set[str]]]] = {}
        for kind, rules in table.kinds.items():
            for rule in rules:
                self._rules.setdefault(rule.split()[0], []).append((kind, set(rule.split())))
        tags = (tag for rules in table.kinds.values() for rule in rules for tag in rule.split())
        self._keys = {tag.partition("=")[0] for tag in tags}

    def kinds(self, tags: Tags) -> tuple[str, ...]:
        """The kinds that the tags meet. A tag may hold several values, as in `tennis;padel`."""
        have = {
            f"{key}={one.strip()}"
            for key in self._keys & tags.keys()
            for one in tags[key].split(";")
        }
        met = {kind for tag in have for kind, needs in self._rules.get(tag, ()) if needs <= have}
        return tuple(sorted(met))
