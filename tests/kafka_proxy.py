"""A TCP proxy on loopback, which notes clients' metadata requests and can fail as networks do."""

import socket
import struct
import threading
from contextlib import suppress
from typing import NamedTuple

from kafka.protocol.metadata import MetadataRequest

from homegrove.cli.processes import LOOPBACK

PRODUCE, METADATA = 0, 3


class Asked(NamedTuple):
    """A request for metadata. With `topics` of None it is for all."""

    client: str
    topics: list[str] | None
    may_create: bool


class KafkaProxy:
    """Set `broker_port` before any client comes."""

    def __init__(self):
        self._listener = socket.create_server((LOOPBACK, 0))
        self.address = f"{LOOPBACK}:{self._listener.getsockname()[1]}"
        self.broker_port, self.asked = None, []
        self.hangs_up_on_writes = False
        self._sockets, self._silenced = [], set()
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        _hang_up(self._listener, *self._sockets)

    def silence(self):
        """The connections of this moment stay open and carry nothing more. New ones work."""
        self._silenced = set(self._sockets)

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                try:
                    broker = socket.create_connection((LOOPBACK, self.broker_port))
                except OSError:
                    client.close()
                    continue
                for end in (client, broker):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._sockets += [client, broker]
                for way in ((client, broker, self._note), (broker, client, None)):
                    threading.Thread(target=self._forward, args=way, daemon=True).start()

    def _forward(self, source, target, note):
        with suppress(OSError, struct.error):
            while True:
                size = source.recv(4, socket.MSG_WAITALL)
                frame = source.recv(struct.unpack(">i", size)[0], socket.MSG_WAITALL)
                if source not in self._silenced:
                    if note:
                        note(frame)
                    target.sendall(size + frame)
        _hang_up(source, *(() if source in self._silenced else (target,)))

    def _note(self, frame):
        api, version = struct.unpack_from(">hh", frame)
        if api == PRODUCE and self.hangs_up_on_writes:
            raise ConnectionResetError
        if api == METADATA:
            request = MetadataRequest.decode(frame, version=version, header=True)
            topics = request.topics and [topic.name for topic in request.topics]
            may_create = bool(topics and request.allow_auto_topic_creation)
            self.asked.append(Asked(request.header.client_id, topics, may_create))


def _hang_up(*ends):
    for end in ends:
        with suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)
        end.close()
