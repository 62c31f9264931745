# SPDX-License-Identifier: GPL-2.0-or-later
"""The configuration file."""

import re
import shlex
import tomllib
from dataclasses import dataclass
from ipaddress import IPv6Network
from pathlib import Path
from typing import Any, TypeVar

TED_COMMANDS = {
    "isis": "show isis mpls-te database json",
    "ospf": "show ip ospf mpls-te database json",
}
LABELS = range(16, 1 << 20)
FUNCTION_BITS = 16
FUNCTIONS = range(1, 1 << FUNCTION_BITS)
INSTANCE_IDS = range(1, 1 << 16)

T = TypeVar("T")


class ConfigError(Exception):
    pass


@dataclass(frozen=True)
class RouterConfig:
    name: str
    command: tuple[str, ...]
    labels: range  # empty where the router is not to replicate that data plane
    functions: range
    locator: IPv6Network | None  # None: the one in the TE database


@dataclass(frozen=True)
class TedSource:
    """Routers that hold the same TE database. The first that answers is believed."""

    protocol: str
    routers: tuple[str, ...]


@dataclass(frozen=True)
class Config:
    routers: dict[str, RouterConfig]
    sources: tuple[TedSource, ...]
    instance_ids: range
    save: bool
    # In seconds
    poll_interval: float
    timeout: float
    drain_time: float
    hold_time: float


class _Table:
    """Takes values out of a TOML table, so that what is left over is a misspelling."""

    def __init__(self, values: object, where: str) -> None:
        if not isinstance(values, dict):
            raise ConfigError(f"{where}must be a table")
        self.values: dict[str, Any] = dict(values)
        self.where = where

    def error(self, key: str, text: str) -> ConfigError:
        return ConfigError(f"{self.where}{key}: {text}")

    def take(self, key: str, default: T) -> T:
        value = self.values.pop(key, default)
        if not isinstance(value, type(default)):
            kind = {bool: "true or false", str: "a string", list: "an array", dict: "a table"}
            raise self.error(key, f"must be {kind[type(default)]}")
        return value

    def seconds(self, key: str, default: float) -> float:
        value = self.values.pop(key, default)
        if type(value) not in (int, float) or not 0 < value <= 86400:
            raise self.error(key, "must be a number of seconds above 0, and a day at most")
        return float(value)

    def block(self, key: str, default: range, limits: range, base: int = 10) -> range:
        if key not in self.values:
            return default
        if (text := self.take(key, "")) == "none":
            return range(0)
        try:
            first, last = (int(word, base) for word in text.split("-"))
            if first <= last and first in limits and last in limits:
                return range(first, last + 1)
        except ValueError:
            pass
        low, high = (format(end, "x" if base == 16 else "d") for end in (limits[0], limits[-1]))
        raise self.error(key, f'"{text}" is not a range FIRST-LAST within {low}-{high}')

    def finish(self) -> None:
        for key in self.values:
            raise self.error(key, "there is no such setting; see mvpn-controller(8)")


def _command(table: _Table, default: str, name: str) -> tuple[str, ...]:
    host = table.take("host", name)
    try:
        words = shlex.split(table.take("command", default))
    except ValueError as error:
        raise table.error("command", str(error)) from None
    if not words:
        raise table.error("command", 'is missing; set one, such as "ssh {host} vtysh"')
    return tuple(word.replace("{host}", host) for word in words)


def _locator(table: _Table) -> IPv6Network | None:
    if not (text := table.take("locator", "")):
        return None
    try:
        locator = IPv6Network(text)
    except ValueError as error:
        raise table.error("locator", str(error)) from None
    if locator.prefixlen + FUNCTION_BITS > 128:
        raise table.error("locator", f"{text} leaves no {FUNCTION_BITS} bits for a function")
    return locator


def _routers(top: _Table) -> dict[str, RouterConfig]:
    command = top.take("command", "")
    labels = top.block("mpls-labels", range(0), LABELS)
    functions = top.block("srv6-functions", range(0), FUNCTIONS, 16)
    tables: dict[str, object] = top.take("routers", {})
    routers = {}
    for name, values in tables.items():
        if not re.fullmatch(r"\w[\w.:-]*", name):
            raise ConfigError(f"routers.{name}: a name has letters, digits, '_', '.', ':' and '-'")
        table = _Table(values, f"routers.{name}: ")
        routers[name] = RouterConfig(
            name,
            _command(table, command, name),
            table.block("mpls-labels", labels, LABELS),
            table.block("srv6-functions", functions, FUNCTIONS, 16),
            _locator(table),
        )
        table.finish()
    if not routers:
        raise ConfigError("there is no router; add [routers.NAME] for each that runs mvpnd")
    return routers


def _source(values: object, routers: dict[str, RouterConfig]) -> TedSource:
    table = _Table(values, "topology: ")
    protocol = table.take("protocol", "")
    if protocol not in TED_COMMANDS:
        raise table.error("protocol", 'must be "isis" or "ospf"')
    names = table.take("routers", list(routers))
    if not names:
        raise table.error("routers", "is empty; leave it out to use any router")
    for name in names:
        if not isinstance(name, str) or name not in routers:
            raise table.error("routers", f"there is no [routers.{name}]")
    table.finish()
    return TedSource(protocol, tuple(names))


def parse(text: str) -> Config:
    try:
        top = _Table(tomllib.loads(text), "")
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(str(error)) from None
    routers = _routers(top)
    sources = top.values.pop("topology", [])
    config = Config(
        routers=routers,
        sources=tuple(
            _source(each, routers) for each in (sources if isinstance(sources, list) else [sources])
        ),
        instance_ids=top.block("instance-ids", range(1 << 15, 1 << 16), INSTANCE_IDS),
        save=top.take("save", False),
        poll_interval=top.seconds("poll-interval", 0.5),
        timeout=top.seconds("timeout", 10),
        drain_time=top.seconds("drain-time", 2),
        hold_time=top.seconds("hold-time", 60),
    )
    top.finish()
    if not config.sources:
        raise ConfigError('there is no topology; add [[topology]] with protocol = "isis" or "ospf"')
    if len(config.instance_ids) < 2:
        raise top.error("instance-ids", "make-before-break needs at least two")
    if not any(router.labels or router.functions for router in routers.values()):
        raise ConfigError("there are no SIDs to assign; set mpls-labels or srv6-functions")
    return config


def load(path: Path) -> Config:
    try:
        return parse(path.read_text())
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from None
    except (ConfigError, UnicodeError) as error:
        raise ConfigError(f"{path}: {error}") from None
