# SPDX-License-Identifier: GPL-2.0-or-later
"""The command line."""

import argparse
import fcntl
import logging
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from pathlib import Path

from . import report
from .config import ConfigError, load
from .controller import Controller, log
from .fleet import Fleet
from .state import TreeKey, address, tree_id
from .vtysh import Vtysh

DEFAULT_CONFIG = "/etc/mvpn-controller.toml"


class Failure(Exception):
    pass


def run(controller: Controller, options: argparse.Namespace) -> int:
    stop = threading.Event()
    for number in signal.SIGTERM, signal.SIGINT:
        signal.signal(number, lambda *_: stop.set())
    with open(options.config) as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Failure(f"{options.config}: a controller is running on it already") from None
        log.setLevel(logging.DEBUG if options.verbose else logging.INFO)
        while not stop.wait(controller.step(time.monotonic())):
            pass
    return 0


def show(controller: Controller, options: argparse.Namespace) -> int:
    controller.step(time.monotonic())  # The first step only reads and plans.
    fleet, plan = controller.fleet, controller.plan
    render = report.as_json if options.json else report.as_text
    print(render(fleet.view, plan.problems, fleet.problems))
    return 1 if controller.problems() else 0


def _svg(dot: str) -> str:
    try:
        result = subprocess.run(["dot", "-Tsvg"], input=dot, capture_output=True, text=True)
    except FileNotFoundError:
        raise Failure("SVG needs the program dot; install graphviz, or use --format dot") from None
    if result.returncode:
        raise Failure(f"dot failed: {result.stderr.strip()}")
    return result.stdout


def draw(controller: Controller, options: argparse.Namespace) -> int:
    controller.fleet.exchange({}, time.monotonic())
    view = controller.fleet.view
    for problem in controller.fleet.problems:
        print(f"mvpn-controller: {problem}", file=sys.stderr)
    try:
        roots = [node for node, name in view.names.items() if name == options.root]
        key = TreeKey(roots[0] if roots else address(options.root), options.tree_id)
    except ValueError:
        raise Failure(f"{options.root} is no address, nor a router that answers") from None
    if not (tree := view.trees.get(key)):
        raise Failure(f'there is no tree {key}; "show" lists them')
    number = tree.active if options.instance is None else options.instance
    if number is None or number not in tree.instances:
        which = "active instance" if options.instance is None else f"instance {number}"
        raise Failure(f'{key} has no {which}; "show" says what it has')
    dot = report.as_dot(view, key, number)
    print(_svg(dot) if options.format == "svg" else dot, end="")
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mvpn-controller", description="Builds the trees of mvpnd's SR P2MP policies."
    )
    parser.add_argument(
        "-c", "--config", type=Path, default=DEFAULT_CONFIG, metavar="FILE",
        help="default: %(default)s",
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    command = commands.add_parser("run", help="keep the trees right, until stopped")
    command.add_argument("-v", "--verbose", action="store_true", help="log each line configured")
    command.set_defaults(action=run)

    command = commands.add_parser("show", help="list the trees that the routers hold")
    command.add_argument("--json", action="store_true")
    command.set_defaults(action=show)

    command = commands.add_parser("draw", help="print one tree as a graph")
    command.add_argument("root", help="its address, or its name in the configuration")
    command.add_argument("tree_id", type=tree_id, metavar="tree-id", help="a number, or an LSP")
    command.add_argument("--instance", type=int, metavar="ID", help="default: the active one")
    command.add_argument("--format", choices=["dot", "svg"], default="dot")
    command.set_defaults(action=draw)
    return parser


def main() -> int:
    options = _parser().parse_args()
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.ERROR)
    try:
        config = load(options.config)
        fleet = Fleet(config, lambda router: Vtysh(router.command, config.timeout))
        with closing(fleet):
            return int(options.action(Controller(config, fleet), options))
    except (ConfigError, Failure) as error:
        print(f"mvpn-controller: {error}", file=sys.stderr)
        return 2
