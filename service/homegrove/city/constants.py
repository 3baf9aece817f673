"""What follows from a city file alone, whatever the traffic."""

from collections.abc import Callable, Hashable
from threading import Lock
from typing import TypeVar, cast

from homegrove.city.model import City

_Made = TypeVar("_Made")


class Constants:
    """Each is made on first use, and then serves every engine and thread that shares this."""

    def __init__(self, city: City) -> None:
        self.city = city
        self._made: dict[Hashable, object] = {}
        self._locks: dict[Hashable, Lock] = {}

    def once(self, name: Hashable, make: Callable[[], _Made]) -> _Made:
        """What is kept under a name. Whoever wants it while it is being made waits for it."""
        if name not in self._made:
            with self._locks.setdefault(name, Lock()):
                if name not in self._made:
                    self._made[name] = make()
        return cast("_Made", self._made[name])
