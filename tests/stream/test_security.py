import pytest

from homegrove.errors import HomegroveError
from homegrove.stream import Client, Security
from homegrove.stream.connection import Connection
from tests.cluster import Cluster
from tests.kafka_broker import PASSWORD, USER


def sign_in(kafka, mechanism, password):
    return {
        "tls_ca_file": str(kafka.ca_file),
        "sasl_mechanism": mechanism,
        "sasl_username": USER,
        "sasl_password": password,
    }


def start_worker(cluster, settings, **options):
    env = {f"HOMEGROVE_{name.upper()}": value for name, value in settings.items()}
    return cluster.start("worker", "--log-level", "debug", env=env, **options)


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-512"])
def test_worker_and_client_sign_in_over_tls(kafka, town_file, tmp_path, mechanism):
    settings = sign_in(kafka, mechanism, PASSWORD)
    with Cluster(kafka.secure_address, town_file, tmp_path) as cluster:
        worker = start_worker(cluster, settings)
        assert cluster.client(security=Security(**settings)).search(["zoo"]).results
    assert PASSWORD not in worker.log.read_text()


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-512"])
def test_a_wrong_password_is_refused_and_not_logged(kafka, town_file, tmp_path, mechanism):
    settings = sign_in(kafka, mechanism, "not-the-password")
    with pytest.raises(HomegroveError, match="refused the password of 'grove'"):
        Client(kafka.secure_address, security=Security(**settings))
    with Cluster(kafka.secure_address, town_file, tmp_path) as cluster:
        worker = start_worker(cluster, settings, wait=False)
        assert worker.process.wait(60) == 1
    assert "refused the password" in worker.log.read_text()
    assert "not-the-password" not in worker.log.read_text()


def test_settings_hide_the_password_and_name_what_is_wrong():
    assert "hunter2" not in repr(
        Connection("a:1", security=Security(sasl_username="u", sasl_password="hunter2"))
    )
    with pytest.raises(HomegroveError, match="both a username and a password"):
        Security(sasl_username="u")
    with pytest.raises(HomegroveError, match="HOST:PORT"):
        Connection("kafka://localhost")
    with pytest.raises(HomegroveError, match=r"Cannot load /no/ca\.pem"):
        _ = Connection("a:1", security=Security(tls_ca_file="/no/ca.pem")).options
