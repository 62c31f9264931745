# SPDX-License-Identifier: GPL-2.0-or-later
"""Stands in for mvpnd toward zebra's module, with the records of lib-ext/zapi/fib.h."""

import io
import ipaddress
import re
import socket
import struct
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

from .node import PATIENCE, LabError, wait_for
from .router import TOP, Router

ZAPI_HEADER = struct.Struct("!HBBIH")
VERSION = b"\1"
MESSAGE_MAX = 16000
PIECE_BRANCHES = 64
MPLS, SRV6 = 1, 2
BIER = 4
BIT_STRING_LENGTHS = 64, 128, 256
ANY_PORT, INCLUSIVE, ANY_TUNNEL, TUNNEL_TO_LIST = 1, 2, 4, 8
HERE, UPSTREAM, COMMON = range(3)


def _enumerators(header: str, first: str, end: str) -> list[str]:
    text = (TOP / header).read_text()
    text = text[text.index(f"\t{first}"):]
    return re.findall(r"^\t([A-Z]\w+)", text[: text.index(end)], re.MULTILINE)


COMMANDS = _enumerators("build/frr/lib/zclient.h", "ZEBRA_INTERFACE_ADD", "}")
COMMAND = COMMANDS.index("ZEBRA_MVPN_FIB")


class Kind(IntEnum):
    HELLO, GOODBYE, STALE_TIME, INSTANCE_SET, INSTANCE_DELETE, PORT_SET, PORT_DELETE = range(1, 8)
    TERMINATION_SET, TERMINATION_DELETE, LIST_SET, LIST_DELETE = range(8, 12)
    FLOW_SET, FLOW_DELETE, SWEEP, GET_FLOW, GET_LIST, GET_DROPS, SYNC = range(12, 19)
    GET_TERMINATION, GET_SEGMENT = range(19, 21)
    SEGMENT_SET, SEGMENT_DELETE, POLICY_SET, POLICY_DELETE, PORT_ROLE = range(32, 37)
    LOOKUP_SET, LOOKUP_DELETE = range(37, 39)
    SUB_DOMAIN_SET, SUB_DOMAIN_DELETE, BFR_SET, BFR_DELETE = range(39, 43)
    INHERITED, WELCOME, INSTANCE, TERMINATION, FAILURE = range(64, 69)
    FLOW_COUNTERS, BRANCH_STATE, DROPS, SYNCED = range(69, 73)
    TERMINATION_COUNTERS, SEGMENT, SEGMENT_COUNTERS, SUB_DOMAIN = range(73, 77)


class Tree(NamedTuple):
    root: str
    id: int


class Bfr(NamedTuple):
    prefix: str
    id: int = 0
    blocks: Mapping[int, tuple[int, int]] = {}  # by length: the first label, the number of sets
    addresses: Sequence[str] = ()
    sub_domain: int = 0

    def branch(self, label: int, length: int, inner_label: int = 0) -> "Branch":
        return Branch(self.prefix, label, inner_label, bier=(self.sub_domain, length, self.id))


class Branch(NamedTuple):
    endpoint: str | None
    label: int | None = None  # without one, the endpoint is a SID
    inner_label: int = 0
    tree: Tree | None = None
    node: str | None = None
    colors: Sequence[tuple[int, int]] = ()  # each with its color-only type
    bier: tuple[int, int, int] | None = None  # sub-domain, length, BFR-id


class SegmentBranch(NamedTuple):
    node: str
    sid: int | str
    nexthop: str | None = None
    interface: str = ""
    segments: Sequence[int | str] = ()


class Termination(NamedTuple):
    id: int = 0
    label: int = 0
    sid: str = "::"
    error: str = ""
    packets: int = 0  # when asked for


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


def _label_and_sid(sid: int | str) -> bytes:
    if isinstance(sid, int):
        return struct.pack("!I16x", sid)
    return bytes(4) + ipaddress.IPv6Address(sid).packed


def _segments(segments: Sequence[int | str]) -> bytes:
    return bytes([len(segments)]) + b"".join(
        sid.to_bytes(4, "big") if isinstance(sid, int) else ipaddress.IPv6Address(sid).packed
        for sid in segments
    )


def _segment_key(tree: Tree, instance_id: int) -> bytes:
    return _address(tree.root) + struct.pack("!QI", tree.id, instance_id)


def _branch(branch: Branch) -> bytes:
    tree = branch.tree
    encap, bit = SRV6 if branch.label is None else MPLS, b""
    if branch.bier:
        sub_domain, length, bfr_id = branch.bier
        encap, bit = BIER, struct.pack("!BBH", sub_domain, length.bit_length() - 6, bfr_id)
    return b"".join([
        struct.pack("!BI", encap, branch.label or 0),
        _address(branch.endpoint),
        struct.pack("!I", branch.inner_label),
        _address(tree.root if tree else branch.node),
        struct.pack("!?QB", bool(tree), tree.id if tree else 0, len(branch.colors)),
        *(struct.pack("!IB", *color) for color in branch.colors),
        bit,
    ])


def _segment_branch(branch: SegmentBranch) -> bytes:
    via = _address(branch.nexthop) + _counted(branch.interface.encode())
    return _address(branch.node) + _label_and_sid(branch.sid) + via + _segments(branch.segments)


def _bfr(bfr: Bfr) -> bytes:
    blocks = (struct.pack("!IH", *bfr.blocks.get(n, (0, 0))) for n in BIT_STRING_LENGTHS)
    head = struct.pack("!BH", bfr.sub_domain, bfr.id) + _address(bfr.prefix) + b"".join(blocks)
    return head + bytes([len(bfr.addresses)]) + b"".join(map(_address, bfr.addresses))


def _branch_error(body: Body) -> str:
    encap = body.take("IBI")[1]
    body.counted()
    body.take("I")
    body.counted()
    body.read(5 * body.take("?QB")[2] + (4 if encap == BIER else 0))
    return body.text()


class FibClient:
    """Records are queued until a method needs an answer, or until sync()."""

    def __init__(self, router: Router) -> None:
        self.router = router
        self.failures: list[str] = []
        self.inherited_flows = 0
        self.terminations: dict[int, Termination] = {}  # the last answer for each id
        self.segment_errors: dict[tuple[Tree, int], str] = {}  # likewise, by instance id
        self.sub_domain_errors: dict[int, str] = {}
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

    def port(
        self, instance: int, name: str, kind: Kind = Kind.PORT_SET, standby: int = 0, until: int = 0
    ) -> None:
        self.put(kind, struct.pack("!IHQQ", self.router.ifindex(name), instance, standby, until))

    def termination(
        self,
        instance: int,
        locator: str = "",
        afi: int = 0,
        root: str | None = None,
        previous: Termination = Termination(),
        kind: Kind = Kind.TERMINATION_SET,
        *,
        owner: bytes = b"",
        list_id: int = 0,
        deliver: bool = True,
        given: int | str | None = None,
        tree: Tree | None = None,
        space_label: int = 0,
        context: int = 0,
        as_is: bool = False,
        inner_label: int = 0,
        bfir: Bfr | None = None,
    ) -> Termination:
        """A SID from the locator, or without one a label; or the given one, common or a tree's."""
        encap = SRV6 if locator or isinstance(given, str) else MPLS
        if bfir:
            encap, tree = BIER, Tree(bfir.prefix, bfir.sub_domain << 16 | bfir.id)
        assignment = HERE if given is None else UPSTREAM if tree else COMMON
        key = struct.pack("!HBB", instance, encap, afi)
        key += _address(tree.root if tree else root) + _address(root)
        key += struct.pack("!BQ", assignment, tree.id if tree else 0) + _counted(owner)
        value = struct.pack("!I", previous.label) + ipaddress.IPv6Address(previous.sid).packed
        if given is not None:
            value = _label_and_sid(given)
        body = key + _text(locator) + struct.pack("!I20s8x", previous.id, value) + _text("")
        body += struct.pack("!I?I8xI?", list_id, not deliver, space_label, context, as_is)
        self.put(kind, body + struct.pack("!I", inner_label))
        asked = kind == Kind.GET_TERMINATION
        answers = self.sync(Kind.TERMINATION_COUNTERS if asked else Kind.TERMINATION)
        return self._termination(answers[-1]) if answers else Termination()

    def branches(self, instance: int, list_id: int, branches: Sequence[Branch]) -> None:
        head = struct.pack("!HI", instance, list_id)
        self._pieces(Kind.LIST_SET, head, [*map(_branch, branches)])

    def segment(
        self,
        tree: Tree,
        sid: int | str,
        branches: Sequence[SegmentBranch] = (),
        *,
        instance_id: int = 1,
        leaf: bool = False,
        active: bool = False,
        threshold: int = 0,
    ) -> str:
        """Returns why it is not installed. The SID of a root may be 0 or "::"."""
        head = _segment_key(tree, instance_id) + bytes([MPLS if isinstance(sid, int) else SRV6])
        head += _label_and_sid(sid) + bytes([leaf, active, threshold])
        self._pieces(Kind.SEGMENT_SET, head, [*map(_segment_branch, branches)])
        self.sync()
        return self.segment_errors[tree, instance_id]

    def delete_segment(self, tree: Tree, instance_id: int = 1) -> None:
        self.put(Kind.SEGMENT_DELETE, _segment_key(tree, instance_id))

    def sub_domain(self, own: Bfr) -> str:
        """Returns why a label is not installed."""
        self.put(Kind.SUB_DOMAIN_SET, _bfr(own))
        self.sync()
        return self.sub_domain_errors[own.sub_domain]

    def bfrs(self, *bfrs: Bfr, kind: Kind = Kind.BFR_SET) -> None:
        for bfr in bfrs:
            self.put(kind, _bfr(bfr))

    def bind_label(self, host: str, nexthop: str, interface: str, label: int) -> None:
        """Labels a static IPv4 host route as ldpd would; staticd takes no reserved label."""
        ftn, ldp, no_label, static, ipv4_ifindex, labelled = 1, 2, 0xFFFFFFFF, 4, 3, 2
        body = struct.pack("!BBIHB", ftn, ldp, no_label, socket.AF_INET, 32)
        body += socket.inet_aton(host)
        body += struct.pack("!BHH4xBB", static, 0, 1, ipv4_ifindex, labelled)
        body += socket.inet_aton(nexthop)
        body += struct.pack("!IBB", self.router.ifindex(interface), 1, ldp)
        self._send(COMMANDS.index("ZEBRA_MPLS_LABELS_ADD"), body + struct.pack("=I", label))

    def policy(self, color: int, endpoint: str, sids: Sequence[str]) -> None:
        """Without SIDs, deletes it."""
        body = struct.pack("!I", color) + _address(endpoint) + _segments(sids)
        self.put(Kind.POLICY_SET if sids else Kind.POLICY_DELETE, body)

    def branch_errors(self, of: int | Tree, instance_id: int = 1) -> list[str]:
        """Of a list, or of a tree's segment."""
        if isinstance(of, Tree):
            self.put(Kind.GET_SEGMENT, _segment_key(of, instance_id))
        else:
            self.put(Kind.GET_LIST, struct.pack("!HI", 0, of))
        return [*map(_branch_error, self.sync(Kind.BRANCH_STATE))]

    def await_resolved(self, of: int | Tree, instance_id: int = 1) -> None:
        def resolved() -> bool:
            errors = set(self.branch_errors(of, instance_id))
            assert errors == {""}, errors
            return True

        wait_for(resolved, f"the branches of {of}")

    def flow(
        self,
        instance: int,
        source: str | None,
        group: str,
        accept: int | str | Termination = ANY_PORT,
        ports: Sequence[str] = (),
        list_id: int = 0,
        *,
        root: str | None = None,
        inner_label: int = 0,
        election: int = 0,
        flags: int = 0,
    ) -> None:
        """`accept` is a set of flags, the name of a port, or a termination."""
        body = struct.pack(
            "!BIII",
            flags | (accept if isinstance(accept, int) else 0),
            self.router.ifindex(accept) if isinstance(accept, str) else 0,
            accept.id if isinstance(accept, Termination) else 0,
            list_id,
        )
        body += _address(root) + struct.pack("!IBH", inner_label, election, len(ports))
        body += struct.pack(f"!{len(ports)}I", *map(self.router.ifindex, ports))
        self.put(Kind.FLOW_SET, _flow_key(instance, source, group) + body)

    def lookup(
        self, instance: int, context: int, source: str | None, group: str | None, to: int | None
    ) -> None:
        """`to` is the id of a list; None deletes the lookup."""
        body = struct.pack("!HI", instance, context) + _address(source) + _address(group)
        kind = Kind.LOOKUP_DELETE if to is None else Kind.LOOKUP_SET
        self.put(kind, body + struct.pack("!I", to or 0))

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

    def _pieces(self, kind: Kind, head: bytes, branches: Sequence[bytes]) -> None:
        for first in range(0, max(len(branches), 1), PIECE_BRANCHES):
            place = struct.pack("!II", len(branches), first)
            self.put(kind, head + place + b"".join(branches[first:first + PIECE_BRANCHES]))

    def _send(self, command: int, body: bytes) -> None:
        header = ZAPI_HEADER.pack(ZAPI_HEADER.size + len(body), 254, 6, 0, command)
        self._socket.sendall(header + body)

    def _flush(self) -> None:
        self._send(COMMAND, self._message)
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
        body.counted()
        body.counted()
        body.take("BQ")
        for _ in "owner", "locator":
            body.counted()
        number, label, sid = body.take("II16s8x")
        error = body.text()
        return Termination(number, label, str(ipaddress.IPv6Address(sid)), error, *body.take("9xQ"))

    def _note(self, kind: int, body: Body) -> None:
        if kind == Kind.INHERITED:
            self.inherited_flows += 1
        elif kind == Kind.TERMINATION:
            answer = self._termination(body)
            self.terminations[answer.id] = answer
        elif kind == Kind.SEGMENT:
            root = str(ipaddress.ip_address(body.counted()))
            tree_id, instance_id = body.take("QI")
            self.segment_errors[Tree(root, tree_id), instance_id] = body.text()
        elif kind == Kind.SUB_DOMAIN:
            (sub_domain,) = body.take("B")
            self.sub_domain_errors[sub_domain] = body.text()
        elif kind == Kind.FAILURE:
            body.take("H")
            self.failures.append(body.text())
