# SPDX-License-Identifier: GPL-2.0-or-later
"""What zebra's module keeps, adopts and removes when mvpnd or zebra ends."""

import json
import struct

import pytest

from mvpnlab import bpf, wait_for
from mvpnlab.fib_client import INCLUSIVE, Branch, Kind
from mvpnlab.fib_rig import GROUPS, LOCATOR, ROUTES, build  # noqa: F401
from mvpnlab.frames import datagram, labelled, to_sid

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


def restart_zebra(rig, config):
    """Neither staticd nor the configuration gives the new zebra more than `config`."""
    rig.pe.kill("zebra")
    rig.fib.close()
    rig.pe.stop("staticd", "mgmtd")
    rig.pe.path("/etc/frr/frr.conf").write_text(config)
    rig.pe.start()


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
        restart_zebra(rig, LOCATOR + ROUTES)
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
        restart_zebra(rig, "mpls label dynamic-block 16 5000\n")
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
    restart_zebra(rig, LOCATOR + ROUTES)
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
