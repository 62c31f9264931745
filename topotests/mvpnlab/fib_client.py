# SPDX-License-Identifier: GPL-2.0-or-later
"""Stands in for mvpnd toward zebra's module, with the records of lib-ext/zapi/fib.h."""

import io
import ipaddress
import re
import socket
import struct
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, NamedTuple

from .node import PATIENCE, LabError, wait_for
from .router import TOP, Router

ZAPI_HEADER = struct.Struct("!HBBIH")
VERSION = b"\1"
MESSAGE_MAX = 16000
PIECE_BRANCHES = 512
MPLS, SRV6 = 1, 2
ANY_PORT, INCLUSIVE, ANY_TUNNEL = 1, 2, 4


def _enumerators(header: str, first: str, end: str) -> list[str]:
    text = (TOP / header).read_text()
    text = text[text.index(f"\t{first}"):]
    return re.findall(r"^\t([A-Z]\w+)", text[: text.index(end)], re.MULTILINE)


COMMAND = _enumerators("build/frr/lib/zclient.h", "ZEBRA_INTERFACE_ADD", "}").index(
    "ZEBRA_MVPN_FIB"
)


class Kind(IntEnum):
    HELLO, GOODBYE, STALE_TIME, INSTANCE_SET, INSTANCE_DELETE, PORT_SET, PORT_DELETE = range(1, 8)
    TERMINATION_SET, TERMINATION_DELETE, LIST_SET, LIST_DELETE = range(8, 12)
    FLOW_SET, FLOW_DELETE, SWEEP, GET_FLOW, GET_LIST, GET_DROPS, SYNC = range(12, 19)
    INHERITED, WELCOME, INSTANCE, TERMINATION, FAILURE = range(64, 69)
    FLOW_COUNTERS, BRANCH_STATE, DROPS, SYNCED = range(69, 73)


class Branch(NamedTuple):
    endpoint: str
    label: int | None = None  # without one, the endpoint is a SID


class Termination(NamedTuple):
    id: int = 0
    label: int = 0
    sid: str = "::"
    error: str = ""


class Body(io.BytesIO):
    def take(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack("!" + layout, self.read(struct.calcsize("!" + layout)))

    def counted(self) -> bytes:
        return self.read(self.take("B")[0])

    def text(self) -> str:
        return self.counted()[:-1].decode()


def _counted(data: bytes) -> bytes:
    return bytes([len(data)]) + data


def _address(text: str | None) -> bytes:
    family = socket.AF_INET6 if text and ":" in text else socket.AF_INET
    return _counted(socket.inet_pton(family, text) if text else b"")


def _text(text: str) -> bytes:
    return _counted(text.encode() + b"\0")


def _flow_key(instance: int, source: str | None, group: str) -> bytes:
    return struct.pack("!H", instance) + _address(source) + _address(group)


class FibClient:
    """Records are queued until a method needs an answer, or until sync()."""

    def __init__(self, router: Router) -> None:
        self.router = router
        self.failures: list[str] = []
        self.inherited_flows = 0
        self.terminations: dict[int, Termination] = {}  # the last answer for each id
        self._message = VERSION
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.settimeout(PATIENCE)
        path = str(router.path("/run/frr/zserv.api"))
        wait_for(lambda: self._socket.connect_ex(path) == 0, "zebra to accept clients")

    def close(self) -> None:
        """As if mvpnd had been killed."""
        self._socket.close()

    def put(self, kind: int, body: bytes = b"") -> None:
        if len(self._message) + 3 + len(body) > MESSAGE_MAX:
            self._flush()
        self._message += struct.pack("!BH", kind, len(body)) + body

    def sync(self, wanted: Kind | None = None) -> list[Body]:
        """Waits until zebra has done all so far. Returns its answers of the wanted kind."""
        self.put(Kind.SYNC, bytes(4))
        self._flush()
        answers = []
        while True:
            for kind, body in self._receive():
                self._note(kind, Body(body))
                if kind == wanted:
                    answers.append(Body(body))
                if kind == Kind.SYNCED:
                    return answers

    def hello(self, stale_time: int = 600) -> bool:
        """Returns whether zebra has state from before."""
        self.put(Kind.HELLO, struct.pack("!I", stale_time))
        (welcome,) = self.sync(Kind.WELCOME)
        (inherited,) = welcome.take("?")
        if error := welcome.text():
            raise LabError(error)
        return bool(inherited)

    def instance(self, name: str, *ports: str, previous: int = 0) -> int:
        self.put(Kind.INSTANCE_SET, _text(name) + struct.pack("!H", previous))
        (answer,) = self.sync(Kind.INSTANCE)
        answer.text()
        (number,) = answer.take("H")
        for port in ports:
            self.port(number, port)
        return int(number)

    def delete_instance(self, name: str) -> None:
        self.put(Kind.INSTANCE_DELETE, _text(name) + bytes(2))

    def port(self, instance: int, name: str, kind: Kind = Kind.PORT_SET) -> None:
        self.put(kind, struct.pack("!IH", self.router.ifindex(name), instance))

    def termination(
        self,
        instance: int,
        locator: str = "",
        afi: int = 0,
        root: str | None = None,
        previous: Termination = Termination(),
        kind: Kind = Kind.TERMINATION_SET,
    ) -> Termination:
        """A SID from the locator, or without one a label."""
        key = struct.pack("!HBB", instance, SRV6 if locator else MPLS, afi) + _address(root) * 2
        sid = ipaddress.IPv6Address(previous.sid).packed
        before = struct.pack("!II16s6x", previous.id, previous.label, sid)
        self.put(kind, key + _text(locator) + before + _text(""))
        answers = self.sync(Kind.TERMINATION)
        return self._termination(answers[-1]) if answers else Termination()

    def branches(self, instance: int, list_id: int, branches: Sequence[Branch]) -> None:
        for first in range(0, max(len(branches), 1), PIECE_BRANCHES):
            body = struct.pack("!HIII", instance, list_id, len(branches), first)
            for endpoint, label in branches[first:first + PIECE_BRANCHES]:
                body += struct.pack("!BI", SRV6 if label is None else MPLS, label or 0)
                body += _address(endpoint)
            self.put(Kind.LIST_SET, body)

    def branch_errors(self, list_id: int) -> list[str]:
        self.put(Kind.GET_LIST, struct.pack("!HI", 0, list_id))
        answers = self.sync(Kind.BRANCH_STATE)
        for answer in answers:
            answer.take("IBI")
            answer.counted()
        return [answer.text() for answer in answers]

    def await_resolved(self, list_id: int) -> None:
        def resolved() -> bool:
            errors = set(self.branch_errors(list_id))
            assert errors == {""}, errors
            return True

        wait_for(resolved, f"the branches of list {list_id}")

    def flow(
        self,
        instance: int,
        source: str | None,
        group: str,
        accept: int | str | Termination = ANY_PORT,
        ports: Sequence[str] = (),
        list_id: int = 0,
    ) -> None:
        """`accept` is a set of flags, the name of a port, or a termination."""
        body = struct.pack(
            f"!BIIIH{len(ports)}I",
            accept if isinstance(accept, int) else 0,
            self.router.ifindex(accept) if isinstance(accept, str) else 0,
            accept.id if isinstance(accept, Termination) else 0,
            list_id,
            len(ports),
            *map(self.router.ifindex, ports),
        )
        self.put(Kind.FLOW_SET, _flow_key(instance, source, group) + body)

    def delete_flow(self, instance: int, source: str | None, group: str) -> None:
        self.put(Kind.FLOW_DELETE, _flow_key(instance, source, group))

    def counters(self, instance: int, source: str | None, group: str) -> tuple[int, ...]:
        """Packets, bytes, and packets from the wrong place."""
        key = _flow_key(instance, source, group)
        self.put(Kind.GET_FLOW, key)
        (answer,) = self.sync(Kind.FLOW_COUNTERS)
        answer.read(len(key))
        if error := answer.text():
            raise LabError(error)
        return answer.take("QQQ")

    def _flush(self) -> None:
        length = ZAPI_HEADER.size + len(self._message)
        self._socket.sendall(ZAPI_HEADER.pack(length, 254, 6, 0, COMMAND) + self._message)
        self._message = VERSION

    def _read(self, length: int) -> bytes:
        data = b""
        while len(data) < length:
            if not (more := self._socket.recv(length - len(data))):
                raise LabError("zebra closed the session")
            data += more
        return data

    def _receive(self) -> list[tuple[int, bytes]]:
        length, *_, command = ZAPI_HEADER.unpack(self._read(ZAPI_HEADER.size))
        data = self._read(length - ZAPI_HEADER.size)[1:]
        message, records = Body(data), []
        while command == COMMAND and message.tell() < len(data):
            kind, size = message.take("BH")
            records.append((kind, message.read(size)))
        return records

    @staticmethod
    def _termination(body: Body) -> Termination:
        body.take("HBB")
        for _ in "root", "parent", "locator":
            body.counted()
        number, label, sid = body.take("II16s6x")
        return Termination(number, label, str(ipaddress.IPv6Address(sid)), body.text())

    def _note(self, kind: int, body: Body) -> None:
        if kind == Kind.INHERITED:
            self.inherited_flows += 1
        elif kind == Kind.TERMINATION:
            answer = self._termination(body)
            self.terminations[answer.id] = answer
        elif kind == Kind.FAILURE:
            body.take("H")
            self.failures.append(body.text())
