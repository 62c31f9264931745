# SPDX-License-Identifier: GPL-2.0-or-later
"""The lab's own instruments notice loss, duplicates, strays and crashes. No MVPN runs here."""

import signal

import pytest

from mvpnlab import LabError, wait_for
from mvpnlab.topotest import wait_for_json

CONFIG = """
interface lan
 ip address 10.0.0.1/24
exit
ip route 10.9.0.0/16 10.0.0.2
"""


def build(lab):
    lab.router("r1", CONFIG)
    lab.switch("lan", "r1:lan")
    for n in 2, 3, 4:
        lab.host(f"h{n}", f"lan:h{n}", f"10.0.0.{n}/24", f"2001:db8::{n}/64")


@pytest.mark.parametrize("group", ["232.1.1.1", "ff3e::1"])
def test_a_flooding_lan_is_told_from_exact_delivery(lab, group):
    sender, member, bystander = lab.hosts.values()
    stream = sender.stream(group)
    receiver = member.join(stream)
    lab.expect(stream, receiver, wires=[bystander])
    lab.expect(stream, receiver, bystander.join(group), settle=False)
    with pytest.raises(LabError, match="the link of h4: 100 that it should not get"):
        lab.expect(stream, receiver, settle=False)


def test_loss_and_duplicates_are_counted(lab):
    stream = lab.hosts["h2"].stream("232.1.1.2")
    receiver = lab.hosts["h3"].join(stream)
    with stream.running():
        wait_for(lambda: len(receiver.numbers(stream)) > 20, "the stream")
    assert receiver.tally(stream, range(stream.sent)).exact

    lab.nodes["lan"].ip("link set h3 type bridge_slave mcast_flood off")
    lost = stream.send(3)
    lab.nodes["lan"].ip("link set h3 type bridge_slave mcast_flood on")
    doubled = stream.send(2)
    stream.sent -= 2
    stream.send(2)
    tally = receiver.tally(stream, range(stream.sent))
    assert (tally.lost, tally.duplicated) == (list(lost), list(doubled))


def test_a_killed_daemon_returns_with_its_configuration(lab):
    router = lab.routers["r1"]
    router.kill("zebra")
    router.start()
    wait_for_json(router, "show ip route", {"10.0.0.0/24": [{"protocol": "connected"}]})


def test_a_crash_is_noticed(lab):
    router = lab.routers["r1"]
    router.processes["staticd"].send_signal(signal.SIGKILL)
    router.processes["staticd"].wait()
    with pytest.raises(LabError, match="r1: staticd died"):
        lab.check()
    with pytest.raises(LabError, match="r1: staticd ended with status -9"):
        router.stop("staticd")
    router.start()
