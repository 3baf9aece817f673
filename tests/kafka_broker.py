"""Apache Kafka as one KRaft process on loopback, fetched by Maven into the user's cache."""

import base64
import os
import subprocess
import tempfile
import uuid
from contextlib import ExitStack
from pathlib import Path

from homegrove.cli.processes import LOOPBACK, child, free_port, is_listening

VERSION = "4.1.1"
USER, PASSWORD = "grove", "correct-horse-battery"
_POM = f"""<project><modelVersion>4.0.0</modelVersion>
<groupId>homegrove</groupId><artifactId>broker</artifactId><version>1</version><dependencies>
<dependency><groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId>
<version>{VERSION}</version></dependency>
<dependency><groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId>
<version>1.7.36</version></dependency></dependencies></project>"""


def _run(*command, folder=None):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def libraries():
    cache = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "homegrove"
    jars = cache / f"kafka-{VERSION}"
    if not jars.is_dir():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as draft:
            Path(draft, "pom.xml").write_text(_POM)
            _run(
                "mvn",
                "-q",
                "-B",
                "dependency:copy-dependencies",
                "-DoutputDirectory=jars",
                folder=draft,
            )
            if not jars.is_dir():
                Path(draft, "jars").rename(jars)
    return jars


class Kafka:
    """`address` is plain; `secure_address` takes SASL over TLS with the certificate `ca_file`.

    Nodes of one `cluster` each have a `controller` address, and their ids and voters in `changes`.
    The broker sends its plain clients to `proxy_address`, if there is one.
    """

    def __init__(self, folder, changes=None, cluster=None, controller=None, proxy_address=None):
        self._folder, self._running = folder, ExitStack()
        self._port, secure = free_port(), free_port()
        controller = controller or f"{LOOPBACK}:{free_port()}"
        self.address, self.secure_address = f"{LOOPBACK}:{self._port}", f"{LOOPBACK}:{secure}"
        self.ca_file, key = folder / "certificate.pem", folder / "key.pem"
        _run(
            *("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "2"),
            *("-subj", "/CN=broker", "-addext", f"subjectAltName=IP:{LOOPBACK}"),
            *("-keyout", key, "-out", self.ca_file),
        )
        (folder / "keystore.pem").write_text(key.read_text() + self.ca_file.read_text())
        listeners = f"PLAINTEXT://{self.address},SASL_SSL://{self.secure_address}"
        security = "org.apache.kafka.common.security"
        settings = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{listeners},CONTROLLER://{controller}",
            "advertised.listeners": listeners.replace(self.address, proxy_address or self.address),
            "listener.security.protocol.map": (
                "PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT"
            ),
            "log.dirs": folder / "data",
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "log.cleaner.backoff.ms": 200,
            "log.cleaner.dedupe.buffer.size": 2**23,
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": folder / "keystore.pem",
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512,OAUTHBEARER",
            # Unsigned tokens, whose connections end with them; client certificates, if given.
            "listener.name.sasl_ssl.oauthbearer.sasl.jaas.config": (
                f"{security}.oauthbearer.OAuthBearerLoginModule required"
                ' unsecuredLoginStringClaim_sub="broker" unsecuredValidatorRequiredScope="kafka";'
            ),
            "listener.name.sasl_ssl.oauthbearer.connections.max.reauth.ms": 3_600_000,
            "listener.name.sasl_ssl.ssl.client.auth": "requested",
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.ca_file,
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "allow.everyone.if.no.acl.found": "true",
            "super.users": "User:ANONYMOUS",
            "listener.name.sasl_ssl.plain.sasl.jaas.config": (
                f'{security}.plain.PlainLoginModule required user_{USER}="{PASSWORD}";'
            ),
            "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": (
                f"{security}.scram.ScramLoginModule required;"
            ),
        }
        settings |= changes or {}
        self._settings = folder / "server.properties"
        self._settings.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
        self._java = ["java", "-Xmx768m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"]
        self._java += ["-cp", f"{libraries()}/*:{folder}"]
        cluster = base64.urlsafe_b64encode((cluster or uuid.uuid4()).bytes).decode().rstrip("=")
        _run(
            *(*self._java, "kafka.tools.StorageTool", "format", "-c", self._settings),
            *(f"--cluster-id={cluster}", "-S", f"SCRAM-SHA-512=[name={USER},password={PASSWORD}]"),
        )

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        log = self._folder / "kafka.log"
        starts = log.read_text().count("Kafka Server started") if log.exists() else 0
        self.child = process = self._running.enter_context(
            child([*self._java, "kafka.Kafka", self._settings], log)
        )
        process.wait_until(lambda: log.read_text().count("Kafka Server started") > starts)
        assert is_listening(self._port)

    def stop(self):
        self._running.close()
