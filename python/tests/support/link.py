"""Stands between a client and the test's own server, and breaks connections in the ways that networks do."""

import math
import re
import socket
import threading
from contextlib import suppress
from dataclasses import dataclass


@dataclass(eq=False)
class _Pair:
    near: socket.socket
    far: socket.socket
    is_frozen: bool = False
    loses_answer: bool = False


class Link:
    def __init__(self, server):
        self.is_down = False
        self.refusals = 0
        # A connection is cut once this many more bytes have come from the server.
        self.budget = math.inf
        # How many of the requests that match `lossy` lose their answer.
        self.lost_answers = 0
        self.lossy = rb"POST \S+/rows\b"
        self._server = server
        self._pairs = []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        _start(self._accept)

    def cut(self):
        for pair in list(self._pairs):
            _end(pair.near)

    def down(self):
        self.is_down = True
        self.cut()

    def up(self):
        self.is_down = False

    def freeze(self):
        """The open connections carry nothing more, and neither end is told."""
        for pair in list(self._pairs):
            pair.is_frozen = True

    def close(self):
        self.is_down = True
        for each in [self._listener, *(end for pair in self._pairs for end in (pair.near, pair.far))]:
            _end(each)
            each.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                self._join(self._listener.accept()[0])

    def _join(self, near):
        far = socket.socket()
        pair = _Pair(near, far)
        self._pairs.append(pair)
        if self.is_down or far.connect_ex(("127.0.0.1", self._server.port)) != 0:
            self.refusals += 1
            self._pairs.remove(pair)
            near.close()
            far.close()
            return
        for end in (near, far):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        _start(self._carry, pair, near, far, self._request_part)
        _start(self._carry, pair, far, near, self._answer_part)

    def _carry(self, pair, source, target, part_of):
        with suppress(OSError):
            while data := source.recv(2**16):
                if pair.is_frozen:
                    continue
                part = part_of(pair, data)
                target.sendall(part)
                if len(part) < len(data):
                    break
        if not pair.is_frozen:
            _end(target)

    def _request_part(self, pair, data):
        if re.match(self.lossy, data):
            pair.loses_answer = self.lost_answers > 0
            self.lost_answers -= 1
        return data

    def _answer_part(self, pair, data):
        if pair.loses_answer:
            return b""
        if len(data) <= self.budget:
            self.budget -= len(data)
            return data
        part, self.budget = data[: self.budget], math.inf
        return part


def _start(function, *args):
    threading.Thread(target=function, args=args, daemon=True).start()


def _end(connection):
    with suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)
