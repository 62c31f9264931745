# SPDX-License-Identifier: GPL-2.0-or-later
"""The loop: read, plan, write. Time is an argument, so that tests need not wait."""

import logging

from .config import Config
from .fleet import Fleet
from .plan import Plan, Planner

log = logging.getLogger("mvpn-controller")

# Seconds between two looks at a segment that is being installed
INSTALL_POLL = 0.05


class Controller:
    def __init__(self, config: Config, fleet: Fleet) -> None:
        self._config = config
        self._planner = Planner(config)
        self._reported: set[str] = set()
        self.fleet = fleet
        self.plan = Plan()

    def step(self, now: float) -> float:
        """Carries out the last plan and makes the next. Returns the seconds until it is due."""
        last, view = self.plan, self.fleet.view
        for event in last.events:
            log.info("%s", event)
        for name, lines in last.lines.items():
            log.debug("%s: %s", name, "; ".join(lines))
        self.fleet.exchange(last.lines, now)
        if self.fleet.view is not view or last.lines or last.waiting:
            self.plan = self._planner.plan(self.fleet.view, now)
        self._report()
        # Lines that changed nothing were refused, and are not worth a busy loop.
        if self.plan.lines and (self.fleet.view is not view or not last.lines):
            return 0
        return INSTALL_POLL if self.plan.installing else self._config.poll_interval

    @property
    def settled(self) -> bool:
        return not (self.plan.lines or self.plan.waiting)

    def problems(self) -> list[str]:
        of_trees = self.plan.problems.items()
        return self.fleet.problems + [f"{key}: {text}" for key, each in of_trees for text in each]

    def _report(self) -> None:
        """Each problem once, when it starts and when it ends."""
        problems = set(self.problems())
        for problem in sorted(problems - self._reported):
            log.warning("%s", problem)
        for problem in sorted(self._reported - problems):
            log.info("over: %s", problem)
        self._reported = problems
