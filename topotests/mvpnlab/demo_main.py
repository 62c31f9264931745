# SPDX-License-Identifier: GPL-2.0-or-later
"""Runs a lab of examples/ for tools/demo, and keeps, enters or stops it.

A kept lab belongs to a background process, which holds a lock on STATE while it lives.
"""

import argparse
import fcntl
import json
import os
import runpy
import signal
import sys
from collections.abc import Callable
from typing import Any, NoReturn, TextIO

from .demo import say
from .lab import Lab
from .node import ENDING_SIGNALS, LabError, enter_command, exit_on_signals, wait_for
from .router import TOP, VTYSH

STATE = os.environ.get("MVPND_DEMO_STATE", "/run/mvpnd-demo.json")
INTERRUPTED = 128 + signal.SIGINT


def complain(text: object) -> None:
    print(f"\ntools/demo: {text}", file=sys.stderr, flush=True)


def fail(text: str) -> NoReturn:
    sys.exit(f"tools/demo: {text}")


def lock(state: TextIO) -> bool:
    try:
        fcntl.flock(state, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def play(name: str, lab: Lab) -> int:
    folder = TOP / "examples" / name
    scenario = runpy.run_path(str(folder / "scenario.py"))
    print(f"\n{scenario['__doc__'].strip()}")
    say(f"Starting the routers of examples/{name}")
    try:
        for config in sorted(folder.glob("*/frr.conf")):
            # What a daemon has not freed when it exits is a matter for the tests.
            lab.router(config.parent.name, config).leaks_fail = False
        scenario["build"](lab)
        lab.start()
        scenario["play"](lab)
        lab.check()
    except LabError as error:
        complain(f"FAILED: {error}\nThe daemons' logs are in {lab.logs}.")
        return 1
    say("Every packet went where it should, once, and nowhere else")
    return 0


def run(name: str, linger: Callable[[Lab, int], None] | None = None) -> int:
    exit_on_signals()
    status = INTERRUPTED
    try:
        with Lab(TOP / "build/demo" / name) as lab:
            status = play(name, lab)
            if linger:
                linger(lab, status)
    except KeyboardInterrupt:
        status = INTERRUPTED
    except LabError as error:
        # A daemon that is stopped while it starts has not failed.
        if status != INTERRUPTED:
            complain(f"FAILED: {error}")
        status = status or 1
    if status == INTERRUPTED:
        complain("interrupted; the lab is removed")
    return status


def run_and_keep(name: str) -> int:
    """Plays in a child process, which tells us the status and stays."""
    state = open(STATE, "a")
    if not lock(state):
        fail("a lab is up already; stop it with tools/demo --stop")
    state.truncate(0)
    reader, writer = os.pipe()

    def linger(lab: Lab, status: int) -> None:
        nodes = {node.name: node.pid for node in lab.nodes.values()}
        json.dump({"keeper": os.getpid(), "nodes": nodes, "vtysh": VTYSH}, state)
        state.flush()
        say("The lab stays up")
        print(f"  tools/demo --vtysh ROUTER   opens vtysh on {', '.join(lab.routers)}")
        print(f"  tools/demo --shell NODE     opens a shell there, or on {', '.join(lab.hosts)}")
        print("  tools/demo --stop           removes the lab", flush=True)
        os.setsid()
        for descriptor in 0, 1, 2:
            os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
        os.write(writer, bytes([status]))
        while True:
            signal.pause()

    if (child := os.fork()) == 0:
        return run(name, linger)
    os.close(writer)
    for number in ENDING_SIGNALS:
        signal.signal(number, lambda *_: os.kill(child, signal.SIGTERM))
    told = os.read(reader, 1)
    return told[0] if told else os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def kept_lab(state: TextIO) -> Any:
    if lock(state):
        fail("no lab is up; start one with tools/demo --keep")
    state.seek(0)
    try:
        return json.load(state)
    except ValueError:
        fail("the lab is still starting")


def stop() -> int:
    with open(STATE, "a+") as state:
        os.kill(kept_lab(state)["keeper"], signal.SIGTERM)
        wait_for(lambda: lock(state), "the lab to stop")
    print("The lab is removed.")
    return 0


def enter(node: str, vtysh: bool, arguments: list[str]) -> NoReturn:
    with open(STATE, "a+") as state:
        kept = kept_lab(state)
    if node not in kept["nodes"]:
        fail(f"the lab has no {node}; it has {', '.join(kept['nodes'])}")
    command = enter_command(kept["nodes"][node], kept["vtysh"] if vtysh else "bash", *arguments)
    os.execvp(command[0], command)


def main() -> int:
    labs = sorted(file.parent.name for file in TOP.glob("examples/*/scenario.py"))
    parser = argparse.ArgumentParser(
        prog="tools/demo",
        allow_abbrev=False,
        description="Runs a lab of routers and hosts in network namespaces, and counts packets.",
    )
    rest = argparse.REMAINDER
    parser.add_argument("lab", nargs="?", default="basic", choices=labs, help="default: basic")
    parser.add_argument("--keep", action="store_true", help="leave the lab up")
    parser.add_argument("--installed", action="store_true", help="use the installed packages")
    parser.add_argument("--vtysh", nargs=rest, help="ROUTER: open vtysh in the kept lab")
    parser.add_argument("--shell", nargs=rest, help="NODE: open bash in the kept lab")
    parser.add_argument("--stop", action="store_true", help="remove the kept lab")
    parser.add_argument("--only-parse", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if [] in (options.vtysh, options.shell):
        parser.error("name a router or host, as in: tools/demo --vtysh pe1")
    if options.only_parse:
        return 0
    if options.stop:
        return stop()
    if words := options.vtysh or options.shell:
        enter(words[0], bool(options.vtysh), words[1:])
    return run_and_keep(options.lab) if options.keep else run(options.lab)


if __name__ == "__main__":
    sys.exit(main())
