"""The map page in Chromium, on Apache Kafka: what it downloads, and how it follows the slider."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser

from benchmarks.harness.measure import SCRATCH, generated_city, heading, real_toronto, report
from homegrove.search.rehearsal import rehearse
from tests.cluster import Cluster, wait_until_warm
from tests.kafka_broker import Kafka
from tests.web.page.visitor import Visitor, chromium, visit

_SCREEN = {"width": 1440, "height": 900}
_DRAG_S = 6.0
_NOTE_TIMES = """window.times = { cards: [] };
new MutationObserver((changes) => {
  const [cards, map] = ["cards", "map"].map((id) => changes.find((one) => one.target.id === id));
  if (cards?.target.children.length) times.cards.push(performance.now());
  if (map?.target.ariaBusy === "false") times.map = performance.now();
}).observe(document, { subtree: true, childList: true, attributeFilter: ["aria-busy"] });"""


@contextmanager
def visitor_of(browser: Browser, broker: str, city: Path) -> Iterator[Visitor]:
    with Cluster(broker, city, SCRATCH) as cluster:
        worker, gateway = cluster.start("worker"), cluster.start("gateway")
        wait_until_warm(worker)
        with visit(browser, gateway.url, _SCREEN) as visitor:
            visitor.page.add_init_script(_NOTE_TIMES)
            yield visitor


def first_visit(visitor: Visitor) -> None:
    finished, page = [], visitor.page
    page.context.on("requestfinished", lambda request: finished.append(request))  # noqa: PLW0108
    visitor.go()
    visitor.settle_map()
    page.wait_for_timeout(2000)
    sizes = {one.url: one.sizes()["responseBodySize"] for one in finished if one.url[:4] == "http"}
    tiles = [size for url, size in sizes.items() if ".mvt" in url]
    assert tiles
    in_tiles = f"{sum(tiles) / 1e6:.2f} MB in {len(tiles)} tiles"
    report("downloaded", f"{sum(sizes.values()) / 1e6:.2f} MB, of which {in_tiles}")
    first, drawn = page.evaluate("[times.cards[0], times.map]")
    report("the first result, and the finished map", f"{first / 1000:.1f} s, {drawn / 1000:.1f} s")


def drag(visitor: Visitor, what: str, address: str) -> None:
    page = visitor.page
    visitor.go(address)
    visitor.settle_map()
    box = page.get_by_role("slider").bounding_box()
    middle = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + 0.05 * box["width"], middle)
    page.mouse.down()
    before, start = page.evaluate("times.cards.length"), time.perf_counter()
    while (share := (time.perf_counter() - start) / _DRAG_S) < 1:
        page.mouse.move(box["x"] + (0.05 + 0.9 * share) * box["width"], middle)
    updates = page.evaluate("times.cards.length") - before
    report(what, f"{updates / (time.perf_counter() - start):.1f} updates a second")
    page.mouse.up()


def main() -> None:
    rehearse()
    toronto, tenfold = real_toronto(), generated_city(10)
    with Kafka(SCRATCH) as kafka, chromium() as browser:
        heading("Toronto")
        with visitor_of(browser, kafka.address, toronto) as visitor:
            first_visit(visitor)
            needs = "?need=childcare<5&need=school<10&need=park"
            drag(visitor, "dragging the slider: homes", needs)
            drag(
                visitor,
                "with work by transit",
                f"{needs}&work=43.6534,-79.3841&by=transit&minutes=35",
            )
            drag(visitor, "areas", "?mode=areas")
        heading("Ten times its size")
        with visitor_of(browser, kafka.address, tenfold) as visitor:
            first_visit(visitor)


if __name__ == "__main__":
    main()
