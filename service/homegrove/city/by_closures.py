"""Keeping what depends on which streets are closed."""

from collections.abc import Callable
from typing import Generic, TypeVar

from homegrove.city.live import LiveCity

_Kept = TypeVar("_Kept")


class ByClosures(Generic[_Kept]):
    """One thing for the present closures, and one for those before.

    The engine of the watches goes back and forth between the two while it reviews a closure.
    """

    def __init__(self, live: LiveCity, make: Callable[[], _Kept]) -> None:
        self._live, self._make = live, make
        self._closures = [live.closures]
        self.kept = [make()]
        """The one that was used last comes last."""

    def now(self) -> _Kept:
        """The one for the streets that are closed now."""
        if (closures := self._live.closures) is not self._closures[-1]:
            if closures != self._closures[-1]:
                present = self.kept[0] if closures == self._closures[0] else self._make()
                self.kept = [self.kept[-1], present]
                self._closures = [self._closures[-1], closures]
            self._closures[-1] = closures
        return self.kept[-1]
