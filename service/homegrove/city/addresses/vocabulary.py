"""The words that addresses are made of, in lower case and without accents."""


def _spellings(table: str) -> dict[str, str]:
    """Every word of each entry, with the first word of that entry."""
    return {word: entry.split()[0] for entry in table.split(",") for word in entry.split()}


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DIRECTIONS = _spellings(
    "north n, south s, east e, west w, northeast ne, northwest nw, southeast se, southwest sw"
)
STREET_TYPES = _spellings(
    """st street, avenue ave av aven avenida avda, road rd, drive dr, lane ln, place pl,
    boulevard blvd boul bd bvd, crescent cres cr cresc, court crt ct, circle crcl cir circ,
    circuit crct cct, terrace ter terr tce, trail trl tr, parkway pkwy pky, square sq, gate gt,
    gardens gdns, garden gdn, grove grv, heights hts, highway hwy, expressway expy xwy,
    pathway ptwy, park pk, close cl, alley aly, plaza plz, parade pde, esplanade esp, point pt,
    ridge rdg, bridge bdge, green grn, lawn lwn, woods wds, way wy, mews, path, walk, row, quay,
    rue, route rte, chemin ch chem, allee, impasse imp, quai, via, viale, piazza, calle, rua,
    strasse str, straat, weg, platz, gasse"""
)
STANDARD = (
    DIRECTIONS
    | STREET_TYPES
    | _spellings(
        """st saint sankt, sainte ste, drive doctor docteur, mount mt, fort ft, centre center ctr,
        and et, general gen, marechal mal"""
    )
)
"""One spelling for each word. Words that share a short form, as Street and Saint do, are one."""

ORDINALS = {
    word: number
    for number, word in enumerate(
        """first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth
        thirteenth fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth
        twentieth""".split(),  # noqa: SIM905
        1,
    )
} | {"thirtieth": 30, "fortieth": 40, "fiftieth": 50, "sixtieth": 60}
TENS = {"twenty": 20, "thirty": 30, "forty": 40, "fifty": 50, "sixty": 60}

UNITS = _words(
    """apt apartment appt app appartement unit suite ste flat room rm floor fl flr level ph
    penthouse bldg building buzzer as asunto bst lgh krs kerros rappu porras whg wohnung etage"""
)
"""These come with a number or a letter."""
PARTS_OF_A_HOUSE = _words("basement bsmt upper lower main ground rear front upstairs downstairs")
CROSSING_MARKS = "&/@+"
CROSSING_WORDS = _words("and at x et und ja")
