"""Tiles made on demand, of which the most recently used are kept."""

import asyncio
import gzip
from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

from homegrove.city.model import City
from homegrove.errors import CodedError
from homegrove.web.tiles.contents import LAST_ZOOM, layers_of
from homegrove.web.tiles.layer import Layer, Tile
from homegrove.web.tiles.mvt import encode_tile

_KEPT_BYTES = 32 * 2**20
_OVERHEAD_BYTES = 300
_MOST_WAITING = 256
_THREAD = ThreadPoolExecutor(1, "tiles")
"""One, since each more would take its turns with the GIL from the searches."""


def tile_at(z: str, x: str, y: str) -> Tile:
    """The tile that a path names, or `CodedError`."""
    if all(part.isascii() and part.isdigit() and len(part) < 8 for part in (z, x, y)):
        tile = Tile(int(z), int(x), int(y))
        if tile.z <= LAST_ZOOM and max(tile.x, tile.y) < 2**tile.z:
            return tile
    problem = f"A tile has a `z` from 0 to {LAST_ZOOM}, and an `x` and a `y` from 0 to 2^z - 1."
    raise CodedError("unknown_tile", problem)


class TileMaker:
    """For one city."""

    def __init__(self, city: City) -> None:
        self._city, self._kept_bytes = city, 0
        self._kept: OrderedDict[Tile, bytes] = OrderedDict()
        self._waiting: dict[Tile, asyncio.Future[bytes]] = {}

    def make(self, tile: Tile) -> bytes:
        """A tile, gzipped."""
        layers = {name: layer.features(tile) for name, layer in self._layers.items()}
        return gzip.compress(encode_tile(layers), compresslevel=6, mtime=0)

    async def get(self, tile: Tile) -> bytes:
        """The same, made only once for all who ask."""
        if tile in self._kept:
            self._kept.move_to_end(tile)
            return self._kept[tile]
        if tile not in self._waiting:
            if len(self._waiting) >= _MOST_WAITING:
                raise CodedError("busy", f"{_MOST_WAITING} tiles are being made; try again soon.")
            making = asyncio.get_running_loop().run_in_executor(_THREAD, self.make, tile)
            making.add_done_callback(lambda _: self._keep(tile))
            self._waiting[tile] = making
        return await asyncio.shield(self._waiting[tile])

    @cached_property
    def _layers(self) -> dict[str, Layer]:
        return layers_of(self._city)

    def _keep(self, tile: Tile) -> None:
        if (made := self._waiting.pop(tile)).exception():
            return
        self._kept[tile] = made.result()
        self._kept_bytes += len(made.result()) + _OVERHEAD_BYTES
        while self._kept_bytes > _KEPT_BYTES:
            self._kept_bytes -= len(self._kept.popitem(last=False)[1]) + _OVERHEAD_BYTES
