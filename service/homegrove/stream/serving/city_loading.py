"""Loading a new city beside the one in use, and telling a bad file from a bad moment."""

import asyncio
import os

from homegrove.city import City, CityFileError, load_city


class PassingFaultError(CityFileError):
    """The file may well be good: this process lacked file handles or memory, or a read failed."""


async def load_new_city(path: os.PathLike[str]) -> City:
    """Load it on another thread, or raise `CityFileError`."""
    try:
        return await asyncio.to_thread(load_city, path)
    except MemoryError:
        raise PassingFaultError(f"There is not enough memory to load {path}.") from None
    except CityFileError as error:
        if isinstance(error.__cause__, OSError):
            raise PassingFaultError(str(error)) from None
        raise
