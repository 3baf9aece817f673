"""A new city that cannot be loaded at the first try."""

import asyncio
import errno
import os
import shutil
from pathlib import Path

import pytest
from prometheus_client import CollectorRegistry

from homegrove.city import save_city
from homegrove.stream.serving import city_watch
from tests.town import make_town

REFUSED = "homegrove_city_file_refused"
PASSING_FAULTS = [OSError(errno.EMFILE, os.strerror(errno.EMFILE)), MemoryError()]


def fail_to_open(monkeypatch, faults):
    """The next openings of a city file raise these. Returns the list of all its openings."""
    opened, real = [], Path.open

    def open_(path, *arguments, **options):
        if path.suffix == ".city" and arguments == ("rb",):
            opened.append(path)
            if len(opened) <= len(faults):
                raise faults[len(opened) - 1]
        return real(path, *arguments, **options)

    monkeypatch.setattr(Path, "open", open_)
    return opened


@pytest.fixture
def path(town_file, tmp_path, monkeypatch):
    monkeypatch.setattr(f"{city_watch.__name__}._CityPath.poll_s", 0.01)
    monkeypatch.setattr(city_watch, "_RETRY_S", 0.02)
    monkeypatch.setattr(city_watch, "settle_memory", lambda: None)
    return Path(shutil.copy(town_file, tmp_path / "served.city"))


def adopted_by(watch, seconds):
    """The name of the first new city, or None if none comes in time."""

    async def first():
        adopted = asyncio.Queue()
        async with asyncio.TaskGroup() as group:
            watching = group.create_task(watch.watch(adopted.put))
            taking = group.create_task(adopted.get())
            done, _ = await asyncio.wait([taking], timeout=seconds)
            watching.cancel()
            taking.cancel()
        return taking.result().name if done else None

    return asyncio.run(first())


@pytest.mark.parametrize("fault", PASSING_FAULTS, ids=["file handles", "memory"])
def test_a_good_file_is_tried_again_after_a_passing_fault(path, monkeypatch, caplog, fault):
    watch = city_watch.CityWatch(path, registry := CollectorRegistry())
    save_city(make_town(side=5, name="village"), path)
    fail_to_open(monkeypatch, [fault] * 3)
    assert adopted_by(watch, 5) == "village"
    assert caplog.text.count("The city in use stays") == 1
    assert registry.get_sample_value(REFUSED) == 0


def test_a_damaged_file_is_read_again_only_after_a_long_pause(path, monkeypatch):
    watch = city_watch.CityWatch(path, registry := CollectorRegistry())
    path.write_bytes(path.read_bytes()[:-9])
    opened = fail_to_open(monkeypatch, [])
    assert adopted_by(watch, 0.3) is None
    assert (len(opened), registry.get_sample_value(REFUSED)) == (1, 1)
