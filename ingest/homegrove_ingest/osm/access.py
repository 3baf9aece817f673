"""Who may walk a way, pass a barrier or visit a place, by OpenStreetMap's tags."""

from enum import IntEnum

from homegrove_ingest.osm.tags import Tags


class Access(IntEnum):
    """How open something is to a member of the public."""

    CLOSED = 0
    CUSTOMERS = 1
    OPEN = 2


_ACCESS = {
    **dict.fromkeys(("yes", "designated", "permissive", "official", "public"), Access.OPEN),
    # Signs that say "destination" are meant for drivers, and discouraged is not forbidden.
    **dict.fromkeys(("destination", "discouraged"), Access.OPEN),
    **dict.fromkeys(("customers", "customer", "visitors", "guests"), Access.CUSTOMERS),
    **dict.fromkeys(
        (
            *("no", "private", "restricted", "permit", "license", "licence", "military"),
            *("residents", "members", "employees", "staff", "students", "delivery", "service"),
            *("agricultural", "forestry", "emergency", "psv", "bus", "use_sidepath"),
            *("construction", "closed"),
        ),
        Access.CLOSED,
    ),
}
_PASSABLE_BARRIERS = {
    *("no", "entrance", "door", "gate", "swing_gate", "sliding_gate", "wicket_gate", "lift_gate"),
    *("kissing_gate", "hampshire_gate", "bump_gate", "lych_gate", "footgate", "sally_port"),
    *("stile", "horse_stile", "turnstile", "full-height_turnstile", "toll_booth", "checkpoint"),
    *("border_control", "bollard", "block", "planter", "jersey_barrier", "cycle_barrier"),
    *("motorcycle_barrier", "chicane", "cattle_grid", "bus_trap", "sump_buster", "tank_trap"),
    *("height_restrictor", "spikes", "wedge", "bar", "sliding_beam", "chain", "rope", "log"),
    *("kerb", "step", "coupure"),
}
_STATES = ("disused", "abandoned", "closed", "construction", "proposed", "demolished", "razed")
_USES = ("amenity", "shop", "leisure", "tourism", "healthcare", "railway", "public_transport")
_ENROLLING = {"school", "childcare"}
_FREE_OF_CHARGE = {"park", "playground", "dog park", "washroom"}


def stated_access(value: str | None) -> Access | None:
    """What a value of `access` or `foot` says, if anything. Of several, the most open counts."""
    if not value:
        return None
    known = (_ACCESS.get(one.strip().lower()) for one in value.split(";"))
    return max((access for access in known if access is not None), default=None)


def foot_access(tags: Tags) -> Access | None:
    """What the tags say of walkers. `foot` is the more specific, so it overrides `access`."""
    foot = stated_access(tags.get("foot"))
    return stated_access(tags.get("access")) if foot is None else foot


def invites_walkers(tags: Tags) -> bool:
    """Whether `foot` itself lets people in, which overrides all that other tags imply."""
    return stated_access(tags.get("foot")) is Access.OPEN


def is_passage(node: Tags) -> bool:
    """Whether a node of a way is a barrier, a door or a lift."""
    return ("barrier" in node or "entrance" in node or "door" in node) or node.get(
        "highway"
    ) == "elevator"


def stops_walkers(node: Tags) -> bool:
    """Whether the public cannot pass a node of a way."""
    return is_passage(node) and is_shut(node, "foot")


def is_shut(node: Tags, mode: str) -> bool:
    """Whether a passage is shut to `foot` or `vehicle`. A barrier of unknown kind is."""
    own = stated_access(node.get(mode))
    if own is Access.OPEN:
        return False
    if node.get("locked") == "yes" or own is not None:
        return True
    if (access := stated_access(node.get("access"))) is not None:
        return access is not Access.OPEN
    barriers = {one.strip() for one in node.get("barrier", "no").split(";")}
    return node.get("entrance") in {"emergency", "no"} or not barriers <= _PASSABLE_BARRIERS


def is_out_of_use(tags: Tags) -> bool:
    """Whether something is no longer in use, or not yet."""
    return (
        "yes" in map(tags.get, _STATES)
        or tags.get("opening_hours") in {"closed", "off"}
        or tags.get("operational_status") == "closed"
    )


def has_shut(tags: Tags) -> bool:
    """Whether a facility is out of use. A cafe in a disused bank is not."""
    return (
        is_out_of_use(tags)
        or tags.get("building") == "construction"
        or tags.get("landuse") == "construction"
        or (tags.get("ruins") == "yes" and "tourism" not in tags)
        or any(
            tags[use] in {tags.get(f"{state}:{use}"), tags.get(state)}
            for use in _USES
            if use in tags
            for state in _STATES
        )
    )


def enrols(kinds: tuple[str, ...]) -> bool:
    """Whether it is the likes of a school, which counts as a facility even if tagged private."""
    return not _ENROLLING.isdisjoint(kinds)


def is_public(tags: Tags, kinds: tuple[str, ...]) -> bool:
    """Whether anybody may use a facility. Anybody may become a customer, or join a gym."""
    access = stated_access(tags.get("access"))
    if access is Access.CUSTOMERS:
        return not _FREE_OF_CHARGE.issuperset(kinds)
    joinable = "gym" in kinds and tags.get("access") == "members"
    return access is not Access.CLOSED or enrols(kinds) or joinable
