"""The city file: junctions, segments, facilities and homes, with live traffic on top."""

from homegrove.city.file import CityFileError, load_city, save_city
from homegrove.city.model import City

__all__ = ["City", "CityFileError", "load_city", "save_city"]
