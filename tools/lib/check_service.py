# SPDX-License-Identifier: GPL-2.0-or-later
"""Runs the basic lab as an operator would run installed routers. tools/check-packages calls it."""

import os
import re
import runpy
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mvpnlab import Lab, LabError, Receiver, Router, Stream, wait_for
from mvpnlab.demo import say
from mvpnlab.router import TOP

EXAMPLE = TOP / "examples/basic"
WATCHFRR_PATIENCE = 120


def service(router: Router, action: str) -> None:
    """The daemons inherit the script's output, so it must not be a pipe that we read to its end."""
    router.run(f"/usr/lib/frr/frrinit.sh {action} >>{router.logs}/service.log 2>&1")


def enable(router: Router, daemon: str) -> None:
    """Gives the router the package's daemons file, with one line changed."""
    text = Path("/etc/frr/daemons").read_text()
    assert f"\n{daemon}=no\n" in text
    router.path("/etc/frr/daemons").write_text(text.replace(f"\n{daemon}=no", f"\n{daemon}=yes"))


def pid_of(router: Router, daemon: str) -> int:
    return int(router.path(f"/run/frr/{daemon}.pid").read_text() or 0)


@contextmanager
def undisturbed(stream: Stream, receiver: Receiver) -> Iterator[None]:
    first = stream.sent
    with stream.running():
        yield
    tally = receiver.tally(stream, range(first, stream.sent))
    print(f"Meanwhile, of the packets {stream}: {tally}")
    if not tally.exact:
        raise LabError("the flow was disturbed")


def kill_mvpnd(router: Router) -> None:
    others = [pid_of(router, daemon) for daemon in ("zebra", "bgpd")]
    config = router.vtysh("show running-config")
    victim = pid_of(router, "mvpnd")
    os.kill(victim, signal.SIGKILL)
    wait_for(lambda: pid_of(router, "mvpnd") not in (0, victim), "watchfrr", WATCHFRR_PATIENCE)
    wait_for(lambda: router.vtysh("show running-config") == config, "the configuration")
    assert others == [pid_of(router, daemon) for daemon in ("zebra", "bgpd")]


def reload(router: Router, old: str, new: str) -> None:
    file = router.path("/etc/frr/frr.conf")
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))
    service(router, "reload")


def play(lab: Lab) -> None:
    pe1, pe2 = lab.routers["pe1"], lab.routers["pe2"]
    say("The service script starts each router; a PE's daemons file has only mvpnd=yes")
    for router in lab.routers.values():
        enable(router, "mvpnd" if "mvpnd" in router.daemons else "bgpd")
        service(router, "start")
    stream = lab.hosts["h1"].stream("232.1.1.1")
    receiver = lab.hosts["h2"].join(stream)
    lab.expect(stream, receiver)
    print("Running on pe1:", *re.findall(r"(\w+) +Up", pe1.vtysh("show watchfrr")))

    say("watchfrr restarts a killed mvpnd, which then serves new joins")
    second = lab.hosts["h1"].stream("232.1.1.2")
    with undisturbed(stream, receiver):
        kill_mvpnd(pe1)
        lab.expect(second, lab.hosts["h3"].join(second))

    say("A reload adds a static join and a route target, and leaves the first flow alone")
    third = lab.hosts["h1"].stream("232.1.1.3")
    join = f" mvpn static-join {third.group} source {third.source}\n"
    with undisturbed(stream, receiver):
        reload(pe2, "route-target both 65000:1", "route-target both 65000:2 65000:1")
        reload(pe2, " mvpn instance red\n", " mvpn instance red\n" + join)
        lab.expect(third, wires=[lab.hosts["h2"]])
        reload(pe2, join, "")
        lab.expect(third)
    assert "route-target both 65000:2" in pe2.vtysh("show running-config")

    say("The service script stops pe1, and its forwarding with it")
    service(pe1, "stop")
    lab.expect(stream)


def main() -> None:
    with Lab(TOP / "build/service") as lab:
        for config in sorted(EXAMPLE.glob("*/frr.conf")):
            lab.router(config.parent.name, config)
        runpy.run_path(str(EXAMPLE / "scenario.py"))["build"](lab)
        play(lab)


if __name__ == "__main__":
    try:
        main()
    except LabError as error:
        sys.exit(f"FAILED: {error}")
