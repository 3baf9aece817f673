"""`--city URL`, against a web server on loopback whose answers each test chooses."""

import asyncio
import base64
import gzip
import hashlib
import logging
import shutil
import socket
import ssl
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
import requests
from prometheus_client import CollectorRegistry

from homegrove.city import CityFileError, load_city, save_city
from homegrove.cli.cities import city_source, open_city
from homegrove.cli.processes import LOOPBACK, child, free_port, homegrove, is_ready
from homegrove.stream.errors import SettingError
from homegrove.stream.serving import city_url, city_watch
from homegrove.stream.serving.city_url import CityUrl
from tests.cluster import Cluster, eventually, metric
from tests.deploy import tools
from tests.stream.test_city_watch import PASSING_FAULTS, fail_to_open
from tests.town import make_town

REFUSED = "homegrove_city_file_refused"
SIGNED = "/town.city?key=SECRET%2F20%3D&when=a%3Ab~"
MONDAY = "Mon, 05 Jan 2026 03:17:00 GMT"


class Answers(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self)
        self.server.answer(self)

    def send(self, status, body=b"", **headers):
        self.status = status
        self.send_response(status, f"about {self.path}")
        for name, value in ({"Content_Length": len(body)} | headers).items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def tagged(body):
    tag = f'"{hashlib.sha256(body).hexdigest()}"'

    def answer(request):
        if request.headers["If-None-Match"] == tag:
            return request.send(304)
        return request.send(200, body, ETag=tag, Last_Modified=MONDAY)

    return answer


def dated(body):
    def answer(request):
        if request.headers["If-Modified-Since"] == MONDAY:
            return request.send(304)
        return request.send(200, body, Last_Modified=MONDAY)

    return answer


def silent(request):
    request.rfile.read(1)


def dripping(request):
    request.send(200, Content_Length=1000)
    request.connection.settimeout(0.05)
    for _ in range(100):
        try:
            request.connection.recv(1)
        except TimeoutError:
            request.wfile.write(b".")
        except OSError:
            return


@pytest.fixture
def site(town_file):
    with ThreadingHTTPServer((LOOPBACK, 0), Answers) as server:
        server.asked, server.answer = [], tagged(town_file.read_bytes())
        server.name = f"http://{LOOPBACK}:{server.server_port}/town.city"
        server.url = f"http://reader:SECRET%2F%40@{LOOPBACK}:{server.server_port}{SIGNED}"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def village_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("village") / "village.city"
    save_city(make_town(side=5, name="village"), path)
    return path


def poll(url):
    city = asyncio.run(url.poll())
    return city and city.name


def refusal(url):
    with pytest.raises(CityFileError) as caught:
        poll(url)
    assert "SECRET" not in str(caught.value) and "reader" not in str(caught.value)
    return str(caught.value)


def test_the_password_and_the_signature_arrive_as_they_were_written(site, town_file):
    assert open_city(f"\ufeff{site.url}\r\n").label == load_city(town_file).label
    (request,) = site.asked
    assert request.path == SIGNED
    assert base64.b64decode(request.headers["Authorization"].split()[1]) == b"reader:SECRET/@"


def test_a_url_may_be_typed_as_a_browser_shows_it(site):
    assert open_city(f"HTTP://{LOOPBACK}:{site.server_port}/São Paulo.city#top").name == "town"
    assert site.asked[0].path == "/S%C3%A3o%20Paulo.city"


def test_a_redirect_is_followed_to_a_compressed_file(site, town_file):
    def answer(request):
        if request.path != SIGNED:
            return request.send(302, Location=SIGNED)
        return request.send(200, gzip.compress(town_file.read_bytes()), Content_Encoding="gzip")

    site.answer = answer
    assert open_city(site.name).name == "town"


def test_only_a_changed_file_is_sent_again(site, village_file, monkeypatch):
    monkeypatch.setattr(city_url, "_DOUBT_S", 0)
    url = CityUrl(site.url)
    assert [poll(url), poll(url)] == ["town", None]
    site.answer = tagged(village_file.read_bytes())
    assert [poll(url), poll(url)] == ["village", None]
    assert [request.status for request in site.asked] == [200, 304, 200, 304]


def test_a_change_that_the_date_hides_is_found_later(site, town_file, village_file, monkeypatch):
    url, site.answer = CityUrl(site.url), dated(town_file.read_bytes())
    assert poll(url) == "town"
    site.answer = dated(village_file.read_bytes())
    assert poll(url) is None
    monkeypatch.setattr(city_url, "_DOUBT_S", 0)
    assert [poll(url), poll(url)] == ["village", None]


def test_a_damaged_file_stays_refused_and_is_sent_again_only_later(site, town_file, monkeypatch):
    url, site.answer = CityUrl(site.url), tagged(town_file.read_bytes()[:-9])
    assert refusal(url) == refusal(url)
    monkeypatch.setattr(city_url, "_DOUBT_S", 0)
    assert refusal(url).startswith(f"{site.name} is damaged")
    assert [request.status for request in site.asked] == [200, 304, 200]


@pytest.mark.parametrize("fault", PASSING_FAULTS, ids=["file handles", "memory"])
def test_a_good_file_is_fetched_again_at_once_after_a_passing_fault(site, monkeypatch, fault):
    url = CityUrl(site.url)
    fail_to_open(monkeypatch, [fault])
    assert site.name in refusal(url)
    assert [poll(url), poll(url)] == ["town", None]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda r: r.send(403), "403 Forbidden; check the credentials"),
        (lambda r: r.send(404), "404 Not Found; check the URL"),
        (lambda r: r.send(599), "it answers 599."),
        (lambda r: r.send(304), "304 Not Modified"),
        (lambda r: r.send(200, b"<html>Sign in</html>"), "is not a city file"),
        (lambda r: r.send(200), "is not a city file"),
        (lambda r: r.send(200, b"HOME", Content_Length=99), "hung up"),
        (lambda r: r.send(200, bytes(5000)), "over 1 GiB"),
        (lambda r: r.send(302, Location=SIGNED), "redirects lead nowhere"),
        (lambda r: r.send(302, Location=f"ftp://{LOOPBACK}{SIGNED}"), "redirects lead nowhere"),
        (lambda r: r.wfile.write(f"{r.path}\r\n\r\n".encode()), "no proper HTTP answer"),
        (lambda _: None, "hung up"),
        (silent, "silent for 0.5 s"),
        (dripping, "took over 1.5 s"),
    ],
)
def test_a_failure_names_its_cause_and_no_secret(site, monkeypatch, answer, cause):
    for limit, value in {"_SILENCE_S": 0.5, "_DOWNLOAD_S": 1.5, "_MAX_BYTES": 4096}.items():
        monkeypatch.setattr(city_url, limit, value)
    site.answer = answer
    message = refusal(CityUrl(site.url))
    assert site.name in message and cause in message


def test_a_certificate_must_be_trusted(site, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = (
        f"req -x509 -newkey ed25519 -nodes -subj /CN=site -addext subjectAltName=IP:{LOOPBACK}"
    )
    tools.run("openssl", *request.split(), "-keyout", key, "-out", certificate)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    site.socket = context.wrap_socket(site.socket, server_side=True)
    url = site.url.replace("http:", "https:")
    assert "certificate is refused (self-signed certificate)" in refusal(CityUrl(url))
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    assert "library" in tools.run(*homegrove("kinds", "--city", url))


def test_a_closed_port_is_named():
    with socket.socket() as closed:
        closed.bind((LOOPBACK, 0))
        url = CityUrl(f"http://reader:SECRET@{LOOPBACK}:{closed.getsockname()[1]}{SIGNED}")
        assert refusal(url).endswith("/town.city: Connection refused.")


@pytest.mark.parametrize(
    "given",
    [
        "s3://reader:SECRET@bucket/town.city",
        "https:/127.0.0.1/town.city?key=SECRET",
        '"https://127.0.0.1/town.city?key=SECRET"',
        "https://reader:SECRET/1@127.0.0.1/town.city",
        "https://reader:12/SECRET@127.0.0.1/town.city",
        "https://SECRET#1@127.0.0.1/town.city",
        "https://127.0.0.1:99999/town.city?key=SECRET",
        "https://[::1/town.city?key=SECRET",
        "https://?key=SECRET",
    ],
)
def test_a_malformed_url_is_refused_without_being_shown(given):
    with pytest.raises(SettingError, match="must be a file or a URL") as caught:
        city_source(given)
    assert "SECRET" not in str(caught.value)


def test_anything_else_is_a_file():
    for given in ("http.city", "cities/what?.city", "a:b.city"):
        assert city_source(given) == Path(given)


def test_a_fault_is_logged_once_and_shows_until_it_ends(site, village_file, monkeypatch, caplog):
    monkeypatch.setattr(CityUrl, "poll_s", 0.01)
    monkeypatch.setattr(city_watch, "settle_memory", lambda: None)
    caplog.set_level(logging.INFO, "homegrove")
    url, registry, adopted = CityUrl(site.url), CollectorRegistry(), []
    town, village = site.answer, tagged(village_file.read_bytes())

    async def adopt(city):
        adopted.append(city.name)

    async def gauge_after(answer):
        site.answer, enough = answer, len(site.asked) + 4
        await asyncio.to_thread(eventually, lambda: len(site.asked) > enough)
        return registry.get_sample_value(REFUSED)

    async def scenario():
        await url.prefetch()
        watch = city_watch.CityWatch(url, registry)
        watch.load()
        watching = asyncio.create_task(watch.watch(adopt))
        answers = town, lambda r: r.send(503), town, tagged(b"junk"), town, village
        gauges = [await gauge_after(answer) for answer in answers]
        watching.cancel()
        return gauges

    assert asyncio.run(scenario()) == [0, 1, 0, 1, 0, 0]
    assert adopted == ["village"]
    assert [record.levelname for record in caplog.records] == ["ERROR", "INFO"] * 2 + ["INFO"]
    assert "SECRET" not in caplog.text


def test_other_commands_read_a_url_once(site):
    def kinds():
        command = homegrove("kinds", "--city", site.url)
        return subprocess.run(command, capture_output=True, text=True, check=False, timeout=60)

    assert "library" in kinds().stdout
    site.answer = lambda request: request.send(500)
    failed = kinds()
    cause = "it answers 500 Internal Server Error"
    assert failed.returncode == 1
    assert failed.stderr == f"Error: Cannot fetch the city from {site.name}: {cause}.\n"


@pytest.mark.slow
def test_servers_wait_for_a_shared_city_and_follow_it(embedded, town_file, village_file, tmp_path):
    port, path = free_port(), tmp_path / "current.city"
    shared = f"http://{LOOPBACK}:{port}"
    url = f"http://reader:SECRET@{LOOPBACK}:{port}/current.city?key=SECRET"
    with Cluster(embedded, url, tmp_path) as cluster:
        command = homegrove("share", path, "--port", port)
        share = cluster.enter_context(child(command, tmp_path / "share.log"))
        share.wait_until(lambda: is_ready(port))
        roles = "worker", "gateway", "gateway"
        *servers, leaving = (cluster.start(r, "--log-level=debug", wait=False) for r in roles)
        for server in (*servers, leaving):
            server.wait_until(lambda s=server: "404 Not Found" in s.log.read_text())
            assert requests.get(f"{server.url}/healthz", timeout=5).ok
            assert not is_ready(server.port) and metric(server, REFUSED) == 1
        leaving.process.terminate()
        assert leaving.process.wait(10) == 0

        for file in (town_file, village_file):
            Path(shutil.copy(file, tmp_path / "draft")).replace(path)
            label = load_city(file).label
            for server in servers:
                server.wait_until(lambda s=server: is_ready(s.port))
                eventually(lambda s=server, c=label: metric(s, "homegrove_city_info", city=c))
            search = {"needs": ["library"]}
            reply = requests.post(f"{servers[1].url}/v1/search", json=search, timeout=30)
            assert reply.json()["city"] == label

        unchanged = {"If-None-Match": requests.head(url, timeout=5).headers["ETag"]}
        assert requests.get(url, headers=unchanged, timeout=5).status_code == 304
        assert requests.get(f"{shared}/share.log", timeout=5).status_code == 404
    for server in (share, *servers, leaving):
        assert server.process.returncode == 0
        assert "SECRET" not in server.log.read_text()
