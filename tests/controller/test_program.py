# SPDX-License-Identifier: GPL-2.0-or-later
"""The configuration file, the session with vtysh, and the program as an operator runs it."""

import json
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import pytest
from mvpn_controller import config
from mvpn_controller.state import SHOW_STATE, parse_state
from mvpn_controller.vtysh import RouterError, Vtysh, complaints, documents
from test_trees import LINKS, built

HERE = Path(__file__).parent
CONTROLLER = HERE.parents[1] / "controller"
FAKE = [sys.executable, "-S", str(HERE / "fake_vtysh.py")]
MINIMAL = """
command = "ssh {host} vtysh"
mpls-labels = "100-199"
[[topology]]
protocol = "isis"
[routers.a]
"""


def test_a_router_overrides_the_defaults():
    routers = config.parse(MINIMAL + '[routers.b]\nhost = "x y"\nmpls-labels = "none"').routers
    assert (routers["a"].command, routers["a"].labels) == (("ssh", "a", "vtysh"), range(100, 200))
    assert (routers["b"].command, routers["b"].labels) == (("ssh", "x y", "vtysh"), range(0))


def test_the_example_is_valid():
    assert config.load(CONTROLLER / "mvpn-controller.toml").routers["pe1"].command[0] == "ssh"


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "there is no router"),
        ("x = [", "Invalid value"),
        ("sav = true" + MINIMAL, "sav: there is no such setting"),
        ("save = 1" + MINIMAL, "save: must be true or false"),
        ("timeout = 0" + MINIMAL, "timeout: must be a number of seconds"),
        ('instance-ids = "4-4"' + MINIMAL, "at least two"),
        (MINIMAL.replace("100-199", "3-199"), "not a range FIRST-LAST within 16-1048575"),
        (MINIMAL.replace("100-199", "none"), "no SIDs to assign"),
        (MINIMAL.replace("isis", "rip"), 'protocol: must be "isis" or "ospf"'),
        (MINIMAL.replace('"isis"', '"isis"\nrouters = ["z"]'), r"there is no \[routers.z\]"),
        (MINIMAL.replace("ssh {host} vtysh", ""), "routers.a: command: is missing"),
        (MINIMAL + 'srv6-functions = "e000-1ffff"', "routers.a: srv6-functions: .* 1-ffff"),
        (MINIMAL + 'locator = "fc00::/120"', "leaves no 16 bits"),
        (MINIMAL + "[routers.-b]", "a name has letters"),
    ],
)
def test_a_bad_configuration_is_explained(text, message):
    with pytest.raises(config.ConfigError, match=message):
        config.parse(text)


def test_a_router_cannot_pass_text_on_as_an_address():
    policy = {"root": "192.0.2.1", "tree-id": 1, "data-plane": "mpls", "leaf": ["192.0.2.2\nend"]}
    state = {"router-address": "192.0.2.1", "complete": True, "policy": [policy]}
    with pytest.raises(ValueError):
        parse_state({"frr-sr-p2mp:sr-p2mp": state})


@pytest.fixture
def session(tmp_path):
    (tmp_path / "answers").write_text(json.dumps({"show": '{\n "a": 1\n}\n{"b": 2}\n', "ok": ""}))
    with closing(Vtysh([*FAKE, str(tmp_path / "answers")], 30)) as vtysh:
        yield vtysh


def test_one_session_serves_many_requests(session):
    assert documents(session.run(["show"])) == [{"a": 1}, {"b": 2}]
    first = session.run(["pid"])
    assert complaints(session.run(["ok"] * 30000 + ["bad"])) == ["% Unknown command: bad"]
    assert session.run(["pid"]) == first


def test_a_session_that_hangs_is_replaced(session, monkeypatch):
    session.run(["ok"])
    with monkeypatch.context() as patch, pytest.raises(RouterError, match="no answer within 0.1"):
        patch.setattr(session, "_timeout", 0.1)
        session.run(["hang"])
    assert documents(session.run(["show"]))


@pytest.mark.parametrize(
    "command, message",
    [
        (["sh", "-c", "echo Permission denied >&2"], "sh ended: Permission denied"),
        (["/nonexistent"], "/nonexistent: No such file"),
    ],
)
def test_a_command_that_fails_is_quoted(command, message):
    with pytest.raises(RouterError, match=message):
        Vtysh(command, 30).run(["show"])


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    """Its command line, on routers that hold a tree."""
    folder = tmp_path_factory.mktemp("routers")
    network = built(LINKS, [4, 5, 6], plain=[2, 3])
    for n, router in network.routers.items():
        answers = {line: router.execute(line) for line in (SHOW_STATE, config.TED_COMMANDS["isis"])}
        (folder / f"r{n}").write_text(json.dumps(answers))
    (folder / "config").write_text(
        f'command = "{" ".join(FAKE)} {folder}/{{host}}"\nmpls-labels = "20000-20099"\n'
        'timeout = 60\n[[topology]]\nprotocol = "isis"\n'
        + "".join(f"[routers.r{n}]\n" for n in network.routers)
    )
    return [sys.executable, CONTROLLER / "mvpn-controller", "-c", folder / "config"]


def call(program, *arguments, status=0):
    result = subprocess.run([*program, *arguments], capture_output=True, text=True)
    assert result.returncode == status, result.stdout + result.stderr
    return result.stderr if status else result.stdout


def test_show(program):
    assert call(program, "show").splitlines() == [
        "root 192.0.2.1 tree-id 7 (mpls, leaves: 3)",
        "  instance 32768 (active)",
        "    r1 root",
        "      r4 leaf sid 20000 by unicast",
        "      r5 bud sid 20000 by unicast",
        "        r6 leaf sid 20000 via 10.6.5.1",
    ]
    (tree,) = json.loads(call(program, "show", "--json"))["trees"]
    roles = {each["router"]: each["role"] for each in tree["instances"][0]["segments"]}
    assert roles == {"r1": "root", "r4": "leaf", "r5": "bud", "r6": "leaf"}


def test_draw(program):
    assert '"192.0.2.1" -> "192.0.2.5" [label="", style=dashed]' in call(program, "draw", "r1", "7")
    svg = ElementTree.fromstring(call(program, "draw", "192.0.2.1", "7", "--format", "svg"))
    assert len(svg.findall(".//*[@class='edge']")) == 3
    assert "there is no tree root 192.0.2.1 tree-id 8" in call(program, "draw", "r1", "8", status=2)


def test_run_is_alone_and_stops_cleanly(program, tmp_path):
    (tmp_path / "config").write_text(MINIMAL.replace("ssh {host} vtysh", "false"))
    program = [*program[:-1], tmp_path / "config"]
    with subprocess.Popen([*program, "run"], stderr=subprocess.PIPE, text=True) as first:
        try:
            assert "WARNING a: false ended" in first.stderr.readline()
            assert "running on it already" in call(program, "run", status=2)
        finally:
            first.terminate()
    assert first.returncode == 0
