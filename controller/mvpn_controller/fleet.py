# SPDX-License-Identifier: GPL-2.0-or-later
"""Talks to all routers at once, so that one which hangs holds up no other."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any

from .config import TED_COMMANDS, Config, RouterConfig, TedSource
from .state import MODULE, SHOW_STATE, RouterState, parse_state
from .topology import Topology
from .view import View
from .vtysh import RouterError, Shell, complaints, documents

# Seconds for which a round waits for a router that answered the last one
PATIENCE = 1.0
# Seconds between two logins to a router that does not answer
RECONNECT_TIME = 2.0


@dataclass
class Answer:
    state: RouterState | None = None
    databases: dict[str, list[Any]] = field(default_factory=dict)  # by protocol
    problems: list[str] = field(default_factory=list)
    usable: bool = True  # the session is


class Router:
    def __init__(self, shell: Shell) -> None:
        self.shell = shell
        self.request: Future[Answer] | None = None
        self.answer = Answer()
        self.retry_at = 0.0

    def ask(self, lines: Sequence[str], protocols: Sequence[str]) -> Answer:
        """Configures, and then reads. Runs in a thread of its own."""
        answer = Answer()
        try:
            if lines:
                answer.problems += complaints(self.shell.run(lines))
            for protocol in protocols:
                self._read_database(answer, protocol)
            self._read_state(answer)
        except RouterError as error:
            answer.problems.append(str(error))
            answer.usable = False
        if not answer.usable:
            # vtysh never connects to a daemon that was not running when it started.
            self.shell.close()
        return answer

    def _read_database(self, answer: Answer, protocol: str) -> None:
        output = self.shell.run([TED_COMMANDS[protocol]])
        if databases := [each for each in documents(output) if "ted" in each]:
            answer.databases[protocol] = databases
        else:
            reason = "; ".join(complaints(output)) or 'is "mpls-te on" set?'
            answer.problems.append(f"no {protocol} TE database: {reason}")
            self.shell.close()

    def _read_state(self, answer: Answer) -> None:
        output = self.shell.run([SHOW_STATE])
        if not (states := [each for each in documents(output) if MODULE in each]):
            raise RouterError("; ".join(complaints(output)) or "mvpnd does not answer")
        try:
            answer.state = parse_state(states[0])
        except ValueError as error:
            answer.problems.append(str(error))


class Fleet:
    def __init__(self, config: Config, connect: Callable[[RouterConfig], Shell]) -> None:
        self._config = config
        self._routers = {name: Router(connect(each)) for name, each in config.routers.items()}
        self._pool = ThreadPoolExecutor(len(self._routers))
        self._informants = {source: source.routers[0] for source in config.sources}
        self._databases: dict[TedSource, list[Any]] = {}
        self._topology: Topology | None = None
        self._states: dict[str, RouterState] = {}
        self._first = True
        self.view = View({}, None)  # the same object while nothing changes
        self.problems: list[str] = []

    def close(self) -> None:
        self._pool.shutdown()
        for router in self._routers.values():
            router.shell.close()

    def exchange(self, lines: Mapping[str, Sequence[str]], now: float) -> None:
        """Gives routers these lines of the mvpn node, and brings the view up to date."""
        self._ask_all(lines, now)
        answers = {name: router.answer for name, router in self._routers.items()}
        self.problems = [f"{n}: {text}" for n, each in answers.items() for text in each.problems]
        for source in self._config.sources:
            self._take_database(source, answers)
        if self._topology and self._topology.shared_links:
            self.problems.append(
                "links are left out, since the TE database names no neighbour for them; make them "
                "point-to-point: " + ", ".join(sorted(self._topology.shared_links))
            )
        states = self._distinct({n: answer.state for n, answer in answers.items() if answer.state})
        if states != self._states or self._topology is not self.view.topology:
            self._states, self.view = states, View(states, self._topology)

    def _ask_all(self, lines: Mapping[str, Sequence[str]], now: float) -> None:
        """A router that is still busy keeps its last answer. The next plan has its lines again."""
        expected = []
        for name, router in self._routers.items():
            if not router.request and now >= router.retry_at:
                router.request = self._pool.submit(
                    router.ask, self._script(lines.get(name, [])), self._protocols(name)
                )
                if router.answer.usable:
                    expected.append(router.request)
        # Without a first answer from each, a tree would be built around the slower routers.
        wait(expected, None if self._first else max(PATIENCE, self._config.poll_interval))
        self._first = False
        for router in self._routers.values():
            if router.request and router.request.done():
                router.answer = router.request.result()
                router.request = None
                router.retry_at = now if router.answer.usable else now + RECONNECT_TIME

    def _script(self, lines: Sequence[str]) -> list[str]:
        if not lines:
            return []
        return ["configure terminal", "mvpn", *lines, "end"] + ["write memory"] * self._config.save

    def _protocols(self, name: str) -> list[str]:
        """The first round asks all routers of a source, to find one that has the database."""
        return sorted({
            source.protocol
            for source, informant in self._informants.items()
            if name == informant or (self._first and name in source.routers)
        })

    def _take_database(self, source: TedSource, answers: Mapping[str, Answer]) -> None:
        """Keeps the last one while there is no answer, and asks the next router next time."""
        informant = self._informants[source]
        for name in dict.fromkeys([informant, *source.routers]):
            databases = answers[name].databases.pop(source.protocol, None)
            if databases and self._adopt(source, name, databases):
                self._informants[source] = name
                return
        following = (source.routers.index(informant) + 1) % len(source.routers)
        self._informants[source] = source.routers[following]

    def _adopt(self, source: TedSource, name: str, databases: list[Any]) -> bool:
        if databases == self._databases.get(source):
            return True
        try:
            # As on a router whose IGP has just started
            if not Topology(databases).links:
                raise ValueError(f"its {source.protocol} TE database has no link")
            merged = self._databases | {source: databases}
            self._topology = Topology(each for area in merged.values() for each in area)
        except ValueError as error:
            self.problems.append(f"{name}: {error}")
            return False
        self._databases = merged
        return True

    def _distinct(self, states: dict[str, RouterState]) -> dict[str, RouterState]:
        count = Counter(state.address for state in states.values())
        for name, state in states.items():
            if count[state.address] > 1:
                self.problems.append(f"{name}: another router has its address {state.address} too")
        return {name: state for name, state in states.items() if count[state.address] == 1}
