"""A table with, perhaps, a shape for each row."""

from collections.abc import Sequence
from dataclasses import dataclass

from homegrove.tables import Conventions, Table
from homegrove_ingest.assembly.plane import Shapes
from homegrove_ingest.errors import IngestError


@dataclass(frozen=True)
class Layer:
    """What a file holds."""

    table: Table
    shapes: Shapes | None = None
    crs: str | None = None
    """As the file declares it."""

    def take(self, rows: list[int]) -> "Layer":
        """The layer of only these rows."""
        return Layer(
            self.table.take(rows), None if self.shapes is None else self.shapes[rows], self.crs
        )


def choose_part(
    source: str, names: Sequence[str], wanted: str | None, setting: str, conventions: Conventions
) -> str:
    """The one sheet, layer or member of an archive to read."""

    def spellings(name: str) -> set[str]:
        base = name.casefold().rpartition("/")[2]
        return {name.casefold().strip(), base, base.rpartition(".")[0]}

    found = [name for name in names if not wanted or wanted.casefold().strip() in spellings(name)]
    if len(found) == 1:
        return found[0]
    if not names:
        raise IngestError(f"{source} holds no table.")
    problem = f"{len(found)} {setting}s" if found else f"no {setting} {wanted!r}"
    raise IngestError(
        f"{source} has {problem}. {conventions.advice(setting, *(found or names)[:12])}"
    )
