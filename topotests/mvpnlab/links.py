# SPDX-License-Identifier: GPL-2.0-or-later
"""Counts a stream's copies on every link of a core. "a>b" is the link from a to b."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from .capture import Copy
from .host import Receiver
from .lab import Lab
from .node import LabError, wait_for
from .stream import Stream, Tally

Copies = dict[str, list[Copy]]


class Links:
    def __init__(self, lab: Lab, pairs: Iterable[tuple[str, str]]) -> None:
        """Each router's interface has the name of the router at its far end."""
        self.lab = lab
        self._captures = {(near, far): lab.capture(f"{near}:{far}") for near, far in pairs}

    def copies(self, stream: Stream, numbers: range) -> Copies:
        found: Copies = defaultdict(list)
        for (near, far), capture in self._captures.items():
            for copy in capture.copies(stream, numbers):
                found[f"{near}>{far}" if copy.outgoing else f"{far}>{near}"].append(copy)
        return dict(found)

    def verify(
        self, stream: Stream, numbers: range, *receivers: Receiver, on: str | Mapping[str, int]
    ) -> Copies:
        """As expect(), for packets that have been sent."""
        self.lab.verify(stream, numbers, *receivers)
        wanted = dict.fromkeys(on.split(), 1) if isinstance(on, str) else on
        copies = self.copies(stream, numbers)
        got = {link: sorted(copy.number for copy in each) for link, each in copies.items()}
        if got != {link: sorted([*numbers] * count) for link, count in wanted.items()}:
            tallies = {link: Tally.of(each, numbers) for link, each in got.items()}
            raise LabError(f"{stream} should be on the links {wanted}, and is on {tallies}")
        return copies

    def expect(self, stream: Stream, *receivers: Receiver, on: str | Mapping[str, int]) -> Copies:
        """Lab.expect(), and that each packet is once on the links "a>b b>c", and on no other.

        A mapping gives each link's number of copies.
        """

        def probe() -> bool:
            self.verify(stream, stream.send(), *receivers, on=on)
            return True

        wait_for(probe, "the core to settle")
        return self.verify(stream, stream.send(100), *receivers, on=on)
