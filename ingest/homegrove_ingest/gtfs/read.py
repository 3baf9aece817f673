"""Reading a whole feed, file by file."""

from collections import defaultdict
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from homegrove.messages.request import DayName
from homegrove.tables import Conventions
from homegrove_ingest.assembly.plane import Floats, Indices
from homegrove_ingest.gtfs.calendar import read_calendar
from homegrove_ingest.gtfs.feed import Feed, FeedStops, Runs
from homegrove_ingest.gtfs.files import Files, open_feed
from homegrove_ingest.gtfs.routes import Routes, read_agencies, read_routes, zones
from homegrove_ingest.gtfs.runs import Label, read_starts, share_patterns
from homegrove_ingest.gtfs.sheet import Sheet, known_id
from homegrove_ingest.gtfs.stations import Family, families, station_name, stations_of
from homegrove_ingest.gtfs.times import TripCalls, read_calls
from homegrove_ingest.gtfs.transfers import read_transfers
from homegrove_ingest.report import Tally
from homegrove_ingest.survey import DEFAULT_WITHIN_M, Survey


def survey_gtfs(
    survey: Survey,
    path: Path,
    label: str,
    *,
    encoding: str | None = None,
    dates: dict[DayName, date] | None = None,
    within_m: float = DEFAULT_WITHIN_M,
) -> None:
    """Add a feed to a survey. `label` names it in the report and in errors."""
    conventions = Conventions(encoding=encoding, spell='`{} = "{}"` under [[transit]]'.format)
    tally, stop_tally, place_tally = (
        survey.tally(f"{role}: {label}") for role in ("trips", "stops", "stops as facilities")
    )
    transfer_tally = Tally(f"transfers: {label}")
    with open_feed(path, label, conventions) as files:
        agencies, zone = read_agencies(files)
        calendar, routes = read_calendar(files), read_routes(files)
        stops, stop_rows, kin = _read_stops(files, zone, stop_tally)
        sheet = files.sheet("trips.txt", "trip_id route_id service_id", "trip_headsign")
        sheet, trip_rows = _each_once(sheet, "trip_id", tally)
        if idle := sorted(calendar.services.keys() - set(sheet.texts("service_id"))):
            tally.notes.append(f"no trip has {len(idle):,} of the service ids, such as {idle[0]!r}")
        trips = read_calls(files, trip_rows, stop_rows, stops, tally)
        sheet = sheet.take(trips.trip)
        route = sheet.references("route_id", routes.rows, "routes.txt").astype(np.intp)
        trip, start = read_starts(files, trip_rows, trips, tally)
        routes_at = _routes_at_stops(trips, route, list(routes.rows))
        stop_ids = list(stop_rows)
        platforms = {
            stop_ids[family.heads[0]]: [row for row in family.rows if row in routes_at]
            for family in kin
            if family.has_own_row
        }
        transfers = read_transfers(files, stop_rows, platforms, routes_at, transfer_tally)
    tally.notes += files.notes
    survey.tallies += [transfer_tally] if transfer_tally.read else []

    patterns, calls, pattern = share_patterns(trips, _labels(sheet, trips, route, routes, stops))
    service = np.array([calendar.services.get(key, -1) for key in sheet.texts("service_id")], int)
    is_dated = service[trip] >= 0
    tally.drop("its service_id is in no calendar", len(np.unique(trip[~is_dated])))
    trip, start = trip[is_dated], start[is_dated]
    modes = {row: {routes.mode[routes.rows[key]] for key in at} for row, at in routes_at.items()}
    survey.feeds.append(
        Feed(
            source=label,
            tally=tally,
            stop_tally=stop_tally,
            place_tally=place_tally,
            agencies=agencies,
            zone=zone,
            stops=stops,
            modes=modes,
            stations=stations_of(stops, kin, modes),
            transfers=transfers,
            patterns=patterns,
            calls=calls,
            runs=Runs(trip, pattern[trip], service[trip], start),
            calendar=calendar,
            named_dates=dates or {},
            within_m=within_m,
        )
    )


def _each_once(sheet: Sheet, key: str, tally: Tally) -> tuple[Sheet, dict[str, int]]:
    distinct, rows = sheet.keyed_by(key)
    tally.read = len(sheet)
    tally.drop("repeated", len(sheet) - len(distinct))
    return distinct, rows


def _read_stops(
    files: Files, zone: ZoneInfo, tally: Tally
) -> tuple[FeedStops, dict[str, int], list[Family]]:
    sheet = files.sheet(
        "stops.txt",
        "stop_id stop_lat stop_lon",
        "stop_name location_type parent_station stop_timezone",
    )
    sheet, rows = _each_once(sheet, "stop_id", tally)
    lon_lat = np.c_[_degrees(sheet, "stop_lon", 180), _degrees(sheet, "stop_lat", 90)]
    parents = [known_id(key, rows) for key in sheet.texts("parent_station")]
    types = [str(number) for number in sheet.choices("location_type", 4)]
    kin = families(list(rows), parents, types, range(len(rows)))
    names, clocks = sheet.texts("stop_name"), zones(sheet, "stop_timezone", zone)
    for family in kin:
        for row in family.rows if family.has_own_row else ():
            names[row], clocks[row] = names[row] or names[family.heads[0]], clocks[family.heads[0]]
    stops = FeedStops(
        source=sheet.source, lines=sheet.lines, name=names, lon_lat=lon_lat, zone=clocks
    )
    return stops, rows, kin


def _degrees(sheet: Sheet, name: str, most: int) -> Floats:
    def parse(text: str) -> float:
        degrees = float(text.replace(",", ".").replace("\u2212", "-") or "nan")
        if abs(degrees) > most:
            raise ValueError(text)
        return degrees

    return sheet.parsed(name, parse, f"degrees from -{most} to {most}", np.float64)


def _routes_at_stops(trips: TripCalls, route: Indices, ids: list[str]) -> dict[int, set[str]]:
    pairs = trips.calls.stop.astype(np.intp) * len(ids) + route.repeat(np.diff(trips.first_call))
    found = defaultdict(set)
    for pair in np.unique(pairs).tolist():
        found[pair // len(ids)].add(ids[pair % len(ids)])
    return dict(found)


def _labels(
    sheet: Sheet, trips: TripCalls, route: Indices, routes: Routes, stops: FeedStops
) -> list[Label]:
    """A trip without a headsign is bound for its last stop."""
    last = trips.calls.stop[trips.first_call[1:] - 1].tolist()
    ends = {stop: station_name(stops.name[stop]) for stop in set(last)}
    return [
        (routes.line[row], routes.mode[row], own or shown or ends[stop])
        for row, own, shown, stop in zip(
            route.tolist(), sheet.texts("trip_headsign"), trips.headsign, last, strict=True
        )
    ]
