# SPDX-License-Identifier: GPL-2.0-or-later
"""What zebra's module keeps, adopts and removes when mvpnd or zebra ends."""

import json
import struct

import pytest

from mvpnlab import bpf, wait_for
from mvpnlab.fib_client import ANY_TUNNEL, INCLUSIVE, Branch, Kind, SegmentBranch, Tree
from mvpnlab.fib_rig import GROUPS, LOCATOR, ROUTES, build  # noqa: F401
from mvpnlab.frames import datagram, labelled, steered, to_sid, tunnels

OUT, IN = GROUPS
BRANCHES = [Branch("10.0.10.2", 100), Branch("fc00:0:2:1::")]


def install(rig, previous=None):
    """A flow into the core and one out of it. Returns the terminations."""
    hints = [{"previous": answer} for answer in previous] if previous else [{}, {}]
    answers = [rig.fib.termination(rig.red, name, **h) for name, h in zip(("", "main"), hints)]
    rig.fib.branches(rig.red, 1, BRANCHES)
    rig.fib.flow(rig.red, None, OUT, ports=["ce1"], list_id=1)
    rig.fib.flow(rig.red, None, IN, INCLUSIVE, ["ce2"])
    rig.fib.await_resolved(1)
    return answers


def assert_terminates(rig, label, sid):
    stream = rig.sender.stream(IN)
    rig.inject(rig.p0, labelled(datagram(stream), label.label), to_sid(datagram(stream), sid.sid))
    assert rig.two.seen(stream) == [0, 1]


def assert_lossless(rig, stream):
    numbers = list(range(stream.sent))
    assert rig.one.seen(stream) == numbers
    assert rig.p0.seen(stream) == sorted(2 * numbers)


def is_clean(rig):
    return "clsact" not in rig.pe.run("tc qdisc show") and "ALLMULTI" not in rig.pe.ip("link show")


def tables(rig):
    (found,) = [f for f in json.loads(rig.pe.run("tc -json filter show dev ce0 ingress"))
                if "options" in f]
    return bpf.maps_of(found["options"]["prog"]["id"])


def sizes(rig):
    return {name: bpf.count_entries(number) for name, number in tables(rig).items()}


def test_a_new_mvpnd_takes_over_without_loss(rig):
    before = install(rig), rig.red, rig.blue
    old_only = rig.sender.stream("232.0.0.9")
    rig.fib.flow(rig.red, None, old_only.group, list_id=1)
    rig.fib.sync()
    stream = rig.sender.stream(OUT)
    with stream.running():
        rig.fib.close()
        wait_for(lambda: rig.show()["stale"], "zebra to notice")
        assert rig.connect() and rig.fib.inherited_flows == 2
        rig.add_instances()
        # The same id means another list now.
        rig.fib.branches(rig.red, 1, [Branch("10.0.11.2", 200)])
        rig.fib.await_resolved(1)
        assert list(rig.send(old_only)) == ["p0"]
        assert (install(rig), rig.red, rig.blue) == before
        rig.fib.put(Kind.SWEEP)
        assert not rig.send(old_only)
    assert_lossless(rig, stream)
    assert rig.fib.counters(rig.red, None, OUT)[0] == stream.sent
    assert len(rig.show()["lists"]) == 1 and "true" not in json.dumps(rig.show())


@pytest.mark.parametrize("zebra_too", [False, True])
def test_state_goes_if_mvpnd_never_returns(rig, zebra_too):
    install(rig)
    rig.fib.put(Kind.STALE_TIME, struct.pack("!I", 1))
    rig.fib.sync()
    if zebra_too:
        rig.restart_zebra(LOCATOR + ROUTES)
    rig.fib.close()
    wait_for(lambda: is_clean(rig), "the stale time to pass")
    assert rig.pe.json("show mvpn fib")["instances"] == {}


def test_a_new_zebra_adopts_the_state(rig):
    # Ours are not the ones that the managers would give first.
    for locator in "", "main":
        rig.fib.termination(rig.blue, locator)
        rig.fib.termination(rig.blue, locator, kind=Kind.TERMINATION_DELETE)
    answers = install(rig)
    wait_for(lambda: sizes(rig)["mvpn_copies"] == sizes(rig)["mvpn_lists"] == 1, "old runs to go")
    before = tables(rig), sizes(rig), rig.red
    stream = rig.sender.stream(OUT)
    with stream.running():
        # It dies with a run that it has retired and not deleted yet.
        rig.fib.branches(rig.red, 1, BRANCHES)
        rig.fib.sync()
        rig.restart_zebra("mpls label dynamic-block 16 5000\n")
        assert rig.connect()
        chunks = rig.pe.json("show debugging label-table")["chunks"]
        assert [chunk["start"] for chunk in chunks] == [answers[0].label]

        # No route to the SID and no locator so far.
        rig.add_instances()
        assert install(rig) == answers
        rig.fib.put(Kind.SWEEP)
        assert_terminates(rig, *answers)

        rig.pe.configure(LOCATOR + ROUTES)
        others = [rig.fib.termination(rig.blue, "main", root=f"192.0.2.{n}") for n in range(20)]
        assert len({answers[1].sid, *(other.sid for other in others)}) == 21
        assert install(rig) == answers
        rig.fib.delete_instance("blue")
        rig.add_instances()
    assert_lossless(rig, stream)
    assert rig.fib.counters(rig.red, None, OUT)[0] == stream.sent
    wait_for(lambda: (tables(rig), sizes(rig), rig.red) == before, "the same tables")
    rig.pe.path("/etc/frr/frr.conf").write_text(LOCATOR + ROUTES)


def install_trees(rig):
    """A root, a bud, a colored branch and a switch. Returns the terminations."""
    ours, theirs, p1 = Tree("192.0.2.1", 1), Tree("192.0.2.2", 1), "10.0.11.2"
    rig.fib.segment(ours, "::", [SegmentBranch("192.0.2.3", "fc00:0:2:f1::")], active=True)
    rig.fib.segment(theirs, "fc00:0:1:f002::", [SegmentBranch(p1, "fc00:0:2:f2::")], leaf=True)
    rig.fib.segment(theirs, 5000, [SegmentBranch(p1, 5001)], instance_id=2, leaf=True)
    rig.fib.policy(7, "192.0.2.3", ["fc00:0:2:a::"])
    colored = Branch("fc00:0:9:1::", node="192.0.2.3", colors=[(7, 0)])
    rig.fib.branches(rig.red, 1, [Branch("fc00:0:1:5::", tree=ours), colored])
    rig.fib.branches(0, 2, [Branch(p1, 200)])
    rig.fib.lookup(0, 9, None, IN, 2)
    rig.fib.flow(rig.red, None, OUT, ports=["ce1"], list_id=1)
    rig.fib.flow(rig.red, None, IN, ANY_TUNNEL, ["ce2"])
    answers = [
        rig.fib.termination(0, context=9, owner=b"border"),
        rig.fib.termination(rig.red, given="fc00:0:2:5::", tree=theirs),
        rig.fib.termination(rig.red, given=30, tree=theirs, space_label=20),
        rig.fib.termination(rig.red, given=6000),
    ]
    for branches_of in 1, 2, theirs:
        rig.fib.await_resolved(branches_of)
    return answers


def test_trees_policies_and_switching_survive_a_new_zebra(rig):
    def probe():
        stream = rig.sender.stream(IN)
        found = []
        for wrap in (
            lambda packet: steered(packet, "fc00:0:1:f002::", "fc00:0:2:5::"),
            lambda packet: labelled(packet, 5000, 20, 30),
            lambda packet: labelled(packet, 6000),
            lambda packet: labelled(packet, answers[0].label),
        ):
            found.append(rig.relayed(stream, wrap(datagram(stream))))
        return found

    answers = install_trees(rig)
    before = probe()
    assert [sorted(hosts) for hosts in before] == [["p0", "two"], ["p1", "two"], ["two"], ["p1"]]
    stream = rig.sender.stream(OUT)
    with stream.running():
        rig.restart_zebra("")
        assert rig.connect()
        chunks = rig.pe.json("show debugging label-table")["chunks"]
        assert {chunk["start"] for chunk in chunks} == {answers[0].label, 5000, 6000}
        assert probe() == before and "earlier zebra" in rig.pe.vtysh("show mvpn fib")

        # No route to any SID and no locator so far.
        rig.add_instances()
        assert install_trees(rig) == answers
        rig.fib.put(Kind.SWEEP)
        assert probe() == before and "earlier zebra" not in rig.pe.vtysh("show mvpn fib")
        rig.pe.configure(LOCATOR + ROUTES)
        assert probe() == before
    assert_lossless(rig, stream)
    assert len({tunnels(copy.frame) for copy in rig.arrivals(stream)["p0"]}) == 2
    assert [segment["packets"] for segment in rig.show("")["segments"]] == [0, 4, 4]
    wait_for(lambda: sizes(rig)["mvpn_sids"] == 2, "old SRHs to go")
    rig.pe.path("/etc/frr/frr.conf").write_text(LOCATOR + ROUTES)

    rig.connect()
    rig.add_instances()
    rig.fib.put(Kind.SWEEP)
    rig.fib.sync()
    kept = {"mvpn_state", "mvpn_instances", "mvpn_links"}
    wait_for(lambda: {name for name, size in sizes(rig).items() if size} == kept, "empty tables")


def test_state_of_another_layout_is_replaced(rig):
    install(rig)
    old = tables(rig)
    rig.pe.kill("zebra")
    rig.fib.close()
    bpf.write_entry(old["mvpn_state"], bytes(4), b"\xff" * 16)
    rig.pe.start()
    assert not rig.connect()
    assert "another release" in rig.pe.log("zebra")
    wait_for(lambda: not any(map(bpf.exists, old.values())), "the old maps to go")
    rig.add_instances()
    assert_terminates(rig, *install(rig))

    # The qdiscs and flags are not known to be ours any more.
    rig.fib.put(Kind.GOODBYE)
    rig.fib.sync()
    for link in json.loads(rig.pe.run("ip -json link")):
        name = link["ifname"]
        rig.pe.run(f"tc qdisc del dev {name} clsact; ip link set {name} allmulticast off")


def test_a_clean_stop_removes_everything(rig):
    rig.fib.termination(rig.blue, "main")
    answers, number, old = install(rig), rig.red, tables(rig)
    rig.pe.stop("zebra")
    rig.fib.close()
    assert is_clean(rig)
    wait_for(lambda: not any(map(bpf.exists, old.values())), "the maps to go")

    rig.pe.start()
    assert not rig.connect()
    assert rig.fib.instance("red", "ce0", "ce1", "ce2", previous=number) == number
    assert install(rig, answers) == answers


def test_retain_mode_leaves_it_forwarding(rig):
    rig.pe.daemons["zebra"].append("--retain")
    rig.restart_zebra(LOCATOR + ROUTES)
    rig.pe.daemons["zebra"].pop()
    rig.connect()
    rig.add_instances()
    install(rig)
    stream = rig.sender.stream(OUT)
    with stream.running():
        # Not stop(), which would fail on the route tables that zebra itself keeps in this mode.
        zebra = rig.pe.processes.pop("zebra")
        zebra.terminate()
        assert zebra.wait() == 0 and "MVPN " not in rig.pe.log("zebra").partition("memstats")[2]
        rig.pe.start()
    assert_lossless(rig, stream)
