import re
import shlex
import signal
import statistics
import subprocess
from contextlib import contextmanager

import msgspec
import psutil
import pytest

from homegrove.cli.processes import child, free_port, homegrove
from homegrove.cli.trickle import MOST_CHANGES, Trickle
from homegrove.search import Request
from homegrove.stream import Client


@contextmanager
def demo(folder, *arguments):
    with child(
        homegrove("demo", "--port", free_port(), *arguments), folder / "demo.log"
    ) as running:
        running.wait_until(lambda: "Ctrl-C" in running.log.read_text())
        yield running


def test_the_demo_answers_on_loopback_and_ctrl_c_leaves_nothing(tmp_path):
    with demo(tmp_path) as running:
        assert re.search(r"\d+ min +library +\S.* \d+ m", running.log.read_text())
        (advice,) = re.findall(r"^ +(.* watch .*)$", running.log.read_text(), re.MULTILINE)
        told = subprocess.check_output([*shlex.split(advice), "--count=1"], text=True, timeout=60)
        assert "made-up-" in told
        children = psutil.Process(running.process.pid).children(recursive=True)
        sockets = [socket for process in children for socket in process.net_connections()]
        assert {end.ip for socket in sockets for end in (socket.laddr, socket.raddr) if end} == {
            "127.0.0.1"
        }
        running.process.send_signal(signal.SIGINT)
        assert running.process.wait(30) == 0
        assert not any(process.is_running() for process in children)


def test_the_trickle_ends_and_keeps_a_steady_stock_that_is_marked_as_made_up(town):
    trickle, live, sizes = Trickle(town), {}, []
    for update in (*trickle.stock(), *trickle.changes()):
        if update.removed:
            del live[update.id]
        else:
            assert update.address in town.homes.address and "Made up" in update.attributes["note"]
            live[update.id] = update
        sizes.append(len(live))
    assert (len(sizes), set(sizes[20:])) == (20 + MOST_CHANGES, {20, 21})


@pytest.mark.slow
def test_the_demo_answers_the_toronto_queries_through_kafka(tmp_path, toronto_file, paper):
    with demo(tmp_path, "--city", toronto_file) as running:
        broker = re.search(r"Broker +(\S+)", running.log.read_text())[1]
        with Client(broker) as client:
            replies = {
                algorithm: client.ask_all(
                    Request(needs=query["needs"], **paper.options(query, algorithm))
                    for query in paper.queries
                )
                for algorithm in ("fastapp", "improvapp")
            }
    costs = {
        algorithm: [
            paper.check(*pair)["cost"]
            for pair in zip(paper.queries, msgspec.to_builtins(answers), strict=True)
        ]
        for algorithm, answers in replies.items()
    }
    ours, theirs = costs["improvapp"], [query["authors_improvapp"] for query in paper.queries]
    assert len(ours) == 66
    assert sum(ours) <= 1.01 * sum(theirs)
    assert (
        statistics.mean((a + 1e-12) / (b + 1e-12) for a, b in zip(ours, theirs, strict=True))
        <= 1.01
    )
