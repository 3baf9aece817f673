"""A reply as a person wants to read it. Names from data are printed as text, never as markup."""

from rich.console import Console
from rich.table import Table
from rich.text import Text

from homegrove.messages.reply import Home, Reply, Result
from homegrove.messages.watch import Match
from homegrove.tables.cells import cell_text, clean_text


def print_reply(reply: Reply, *, first_rank: int = 1, with_bounds: bool = False) -> None:
    """Print where, how many minutes to each need, and how loud."""
    console = Console(highlight=False, markup=False, emoji=False)
    for line in remarks_on(reply):
        console.print(line)
    for rank, result in enumerate(reply.results or [], start=first_rank):
        is_live = reply.listings_version is not None
        _print_result(console, f"{rank}.", result, is_live=is_live, with_bounds=with_bounds)


def print_match(match: Match) -> None:
    """Print what has happened to which listing, and unless it is gone, all about it."""
    console = Console(highlight=False, markup=False, emoji=False)
    title, result = f"{match.change.capitalize()}:", match.result
    if match.change != "gone":
        _print_result(console, title, result, is_live=True, with_bounds=False)
    else:
        name = result.home and result.home.id
        console.print(clean_text(f"{title} {result.label} (listing {name})"), end="\n\n")


def _print_result(
    console: Console, title: str, result: Result, *, is_live: bool, with_bounds: bool
) -> None:
    where = f"  ({result.centre.lat:.5f}, {result.centre.lon:.5f})"
    console.print(Text.assemble((clean_text(f"{title} {result.label}"), "bold"), (where, "dim")))
    if is_live and result.home:
        console.print(f"   {_particulars(result.home)}")
    table = Table.grid("minutes", "need", "name", "metres", padding=(0, 0, 0, 3), pad_edge=True)
    table.columns[0].justify = table.columns[3].justify = "right"
    for met in result.facilities:
        other = met.nearest and f" (nearest: {met.nearest.name}, {_minutes(met.nearest.walk_min)})"
        name = met.name + (other or "")
        minutes = met.walk_min if met.minutes is None else met.minutes
        rides = [leg for leg in met.legs or () if leg.by == "transit"]
        way = f"by {met.by}" if rides or met.by == "bike" else f"{met.walk_m:,.0f} m"
        table.add_row(_minutes(minutes), met.need, name, way)
        for leg in rides:
            table.add_row(
                "", "", f"{leg.departs[:5]} {leg.line}: {leg.start} to {leg.end}", style="dim"
            )
    console.print(table)
    for line in _summary(result):
        console.print(f"   {line}")
    if with_bounds:
        console.print(f"   {_bounds(result)}", style="dim")
    console.print()


def _particulars(home: Home) -> str:
    """A portal's text may hold anything, a terminal's escape codes too."""
    cells = (
        f"{name} {cell_text(cell)}" for name, cell in home.attributes.items() if cell_text(cell)
    )
    return clean_text("; ".join([f"Listing {home.id}", *cells]))


def remarks_on(reply: Reply) -> list[str]:
    """What addresses were taken for, how many homes pass, and what to loosen if nothing does."""
    reworded = (match for match in reply.matched or () if match.address != match.label)
    lines = [f"{match.address} is taken for {match.label}." for match in reworded]
    if reply.matching:
        lines.append(
            f"{reply.matching:,} {'home passes' if reply.matching == 1 else 'homes pass'}."
        )
    elif not reply.results:
        lines.append(
            f"Nothing passes the limits. {reply.hint.message if reply.hint else ''}".strip()
        )
    return lines


def _summary(result: Result) -> list[str]:
    quiet = result.quiet
    noise = (
        "Quieter"
        if quiet.noise_db is None
        else f"About {quiet.noise_db:.0f} dB of road noise, quieter"
    )
    lines = [f"{noise} than {quiet.quieter_than_percent}% of the city ({quiet.basis} traffic)"]
    if result.walk_min is not None:
        lines.insert(0, f"{_minutes(result.walk_min)} on foot with the stops")
    if result.better_than_percent is not None:
        lines.append(f"Better than {result.better_than_percent}% of homes")
    return lines + [
        f"{one.need}: {one.probability:.0%} sure of a place" for one in result.coverage or []
    ]


def _bounds(result: Result) -> str:
    proof = "proved best" if result.optimal else f"against at least {result.lower_bound:.4g}"
    return f"{result.length_m:,.0f} m of street; cost {result.cost:.4g}, {proof}"


def _minutes(amount: float) -> str:
    """Rounded as on the map page."""
    return "<1 min" if amount < 0.5 else f"{int(amount + 0.5)} min"
