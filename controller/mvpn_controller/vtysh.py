# SPDX-License-Identifier: GPL-2.0-or-later
"""A router's vtysh, at the far end of a command that the operator chose.

The command runs once and is fed lines, since a login and a start of vtysh for each poll would
cost the router far more than the poll does.
"""

import json
import os
import re
import select
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Protocol

# vtysh has no way to mark the end of an answer, but its complaint about this line does that.
END = "end-of-request"
END_ANSWER = f"% Unknown command: {END}".encode()

# vtysh remembers every line, so a session must not last for ever.
SESSION_LINES = 50_000


class RouterError(Exception):
    pass


class Shell(Protocol):
    def run(self, lines: Sequence[str]) -> str:
        """What the lines printed, among prompts and their echo. Raises RouterError."""

    def close(self) -> None:
        """The next run() starts anew."""


def documents(output: str) -> list[Any]:
    """The JSON objects in an answer."""
    found, position = [], 0
    while (position := output.find("{", position)) >= 0:
        try:
            document, position = json.JSONDecoder().raw_decode(output, position)
        except ValueError as error:
            raise RouterError(f"the answer is not JSON: {error}") from None
        found.append(document)
    return found


def complaints(output: str) -> list[str]:
    """The lines in which vtysh or a daemon refused something."""
    pattern = r"(?:^|# )(% .*|\w+ is not running|MPLS-TE is disabled.*|Error description: .*)"
    return [text.strip() for text in re.findall(pattern, output, re.MULTILINE)]


class Vtysh:
    def __init__(self, command: Sequence[str], timeout: float) -> None:
        self._command = command
        self._timeout = timeout
        self._process: subprocess.Popen[bytes] | None = None
        self._lines = 0

    def run(self, lines: Sequence[str]) -> str:
        if self._lines > SESSION_LINES:
            self.close()
        self._lines += len(lines) + 1
        try:
            return self._exchange("\n".join([*lines, END, ""]).encode())
        except OSError as error:
            self.close()
            raise RouterError(f"{self._command[0]}: {error.strerror}") from None
        except RouterError:
            self.close()
            raise

    def close(self) -> None:
        process, self._process, self._lines = self._process, None, 0
        if process:
            # The whole group, for a command that is a script.
            with process, suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)

    def _pipes(self) -> tuple[int, int]:
        if not self._process:
            self._process = subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        assert self._process.stdin and self._process.stdout
        os.set_blocking(self._process.stdin.fileno(), False)
        return self._process.stdin.fileno(), self._process.stdout.fileno()

    def _exchange(self, request: bytes) -> str:
        """Reads while it writes, or the echo of a long request would fill both pipes."""
        sink, source = self._pipes()
        poller = select.poll()
        poller.register(sink, select.POLLOUT)
        poller.register(source, select.POLLIN)
        answer, searched = bytearray(), 0
        deadline = time.monotonic() + self._timeout
        while (end := answer.find(END_ANSWER, searched)) < 0:
            searched = max(0, len(answer) - len(END_ANSWER))
            left = deadline - time.monotonic()
            if left <= 0 or not (ready := dict(poller.poll(left * 1000))):
                raise RouterError(f"no answer within {self._timeout:g} s")
            if sink in ready:
                try:
                    request = request[os.write(sink, request):]
                except BrokenPipeError:
                    request = b""  # Its last words say why.
                if not request:
                    poller.unregister(sink)
                deadline = time.monotonic() + self._timeout
            if source in ready:
                if not (data := os.read(source, 1 << 16)):
                    last = answer.decode(errors="replace").strip().rpartition("\n")[2]
                    raise RouterError(f"{self._command[0]} ended: {last or 'it said nothing'}")
                answer += data
                if b"# " in data:  # A prompt: a long request is getting on.
                    deadline = time.monotonic() + self._timeout
        return answer[:end].decode(errors="replace")
