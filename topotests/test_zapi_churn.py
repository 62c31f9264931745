# SPDX-License-Identifier: GPL-2.0-or-later
"""zebra passes messages between bgpd and mvpnd, either of which may go at any moment."""

import socket
import struct
from concurrent.futures import ThreadPoolExecutor
from threading import Event

from mvpnlab import wait_for
from relay_client import IDENTITY, zapi

KIND, UNICAST = 1000, 1
ROUNDS = 300


def build(lab):
    lab.router("pe", "", ["zebra"])


def identity(session):
    return IDENTITY[:3] + struct.pack("!I", session)


def connect(router, session):
    client = socket.socket(socket.AF_UNIX)
    client.settimeout(30)
    client.connect(str(router.path("/run/frr/zserv.api")))
    client.sendall(zapi("HELLO", identity(session) + b"\0"))
    return client


def test_zebra_survives_clients_that_go_while_it_passes_them_messages(lab):
    pe, done, session = lab.routers["pe"], Event(), 1

    def send():
        with connect(pe, 0) as sender:
            while not done.is_set():
                body = struct.pack("!IH", KIND, UNICAST) + IDENTITY + identity(session) + b"marker"
                sender.sendall(zapi("OPAQUE_MESSAGE", body) * 200)
                done.wait(0.001)

    with ThreadPoolExecutor() as pool:
        sending = pool.submit(send)
        try:
            for session in range(1, ROUNDS + 1):
                with connect(pe, session) as receiver:
                    wish = struct.pack("!I", KIND) + identity(session)
                    receiver.sendall(zapi("OPAQUE_REGISTER", wish))
                    wait_for(lambda: b"marker" in receiver.recv(65536), "a message")
        finally:
            done.set()
        sending.result()
    pe.stop("zebra")  # fails if it has crashed or leaked
