"""Making the live listings agree with a full export, without trusting one that is damaged."""

import math
from collections.abc import Mapping

import msgspec

from homegrove.cli.feeding.export import Export, Row
from homegrove.errors import HomegroveError
from homegrove.messages.listing import ListingUpdate, StoredListing


def removals(
    export: Export, held: Mapping[str, StoredListing], most_percent: float
) -> list[ListingUpdate]:
    """For those of a portal's listings that its export lacks; or an error, if that looks wrong.

    A refused row still keeps its listing. One that was updated after the export was made stays.
    """
    if export.may_be_cut:
        problem = f"{export.source} may be cut short, since its last line has no line break."
        raise _doubt(f"{problem} If it is whole, add one")
    if nameless := next((row for row in export.rows if row.key is None), None):
        problem = f"{export.source}, {nameless.where} names no listing, so any could be meant."
        raise _doubt(f"{problem} {nameless.fault} Mend or delete it")
    present = {row.key for row in export.rows}
    live = [one for one in held.values() if not one.is_over]
    missing = [one for one in live if one.key not in present and one.updated_at <= export.as_of]
    if len(missing) > math.ceil(len(live) * most_percent / 100):
        percent = math.ceil(100 * len(missing) / len(live))
        problem = f"{export.source} lacks {len(missing):,} of {len(live):,} live listings."
        raise _doubt(f"{problem} If it is whole, give --max-removed-percent {percent}")
    return [ListingUpdate(one.id, updated_at=export.as_of, removed=True) for one in missing]


def revived(row: Row, export: Export, held: Mapping[str, StoredListing]) -> Row:
    """A listing that an earlier export lacked is back, even if its own time has not moved."""
    before, listing = held.get(row.key or ""), row.listing
    if not (listing and before and before.removed and not listing.removed):
        return row
    if listing.updated_at <= before.updated_at < export.as_of:
        return row._replace(listing=msgspec.structs.replace(listing, updated_at=export.as_of))
    return row


def _doubt(problem: str) -> HomegroveError:
    return HomegroveError(f"{problem}; or leave out --remove-missing. Nothing was sent.")
