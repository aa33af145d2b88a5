"""Who the server answers, and which files it opens. Every request goes to a server that the test has started."""

import json
import os
import re
import signal
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from helpers import noise
from helpers.network import Programs, private_network
from helpers.workbench import FILTER, Server, served, workbench

import sigloom
from sigloom.workbench.guards import MOST_BYTES

SECRET = "a line that must not reach the page"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    (folder / "mine.yaml").write_text(FILTER)
    with served(folder, "mine.yaml") as running:
        yield running
        assert "Traceback" not in running.program.printed


def test_it_listens_on_the_loopback_address_alone(server):
    sockets = psutil.Process(server.program.process.pid).net_connections()
    assert [tuple(each.laddr) for each in sockets if each.status == "LISTEN"] == [("127.0.0.1", server.port)]


@pytest.mark.parametrize("path", ["", "main.js", "state", "export/svg"])
def test_nothing_is_served_without_the_token(server, path):
    assert server.ask(path).status == 200
    for token in ("", "wrong", server.token[:-1], f"{server.token}x", "%C3%A9"):
        assert server.ask(path, token=token).status == 403


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.org"},
        {"Host": "127.0.0.1.example.org:{port}"},
        {"Host": "example.org:{port}", "Origin": "http://example.org:{port}"},
        {"Origin": "http://example.org"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_changes_nothing(server, headers):
    headers = {name: value.format(port=server.port) for name, value in headers.items()}
    assert server.ask("do/type_in", {"file": "mine.yaml", "text": "x", "was": FILTER}, **headers).status == 403
    assert server.ask("state", **headers).status == 403
    assert server.answer("state")["document"]["text"] == FILTER


def test_a_page_may_load_nothing_from_elsewhere_and_gives_no_referrer(server):
    response = server.ask("")
    assert response.getheader("content-security-policy").startswith("default-src 'self';")
    assert response.getheader("referrer-policy") == "no-referrer"


def test_sizes_are_limited(server):
    assert server.ask("do/undo", b"", Content_Length=str(MOST_BYTES + 1)).status == 413
    assert server.ask("do/undo", b"0\r\n\r\n", Transfer_Encoding="chunked").status == 411
    assert (
        "256 KiB" in server.answer("do/type_in", {"file": "mine.yaml", "text": "#" * 300_000, "was": FILTER})["error"]
    )
    assert server.ask("traces", {"wires": [], "start": 0, "span": 1, "pixels": 10**6}).status == 400


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("do/undo", b"{"),
        ("do/undo", b"[]"),
        ("do/undo", b"[" * 100_000),
        ("do/undo", {"bench": 1}),
        ("do/change", {"change": {"kind": "explode"}}),
        ("do/correct", {"how": "add", "start": -1}),
        ("traces", {"wires": ["x"], "start": float("nan"), "span": 1, "pixels": 5}),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_malformed_request_gets_a_reason(server, path, body):
    response = server.ask(path, body)
    assert response.status == 400
    assert json.loads(response.body)["error"]


@pytest.mark.parametrize("path", ["../server.py", "%2e%2e/server.py", "..%2fserver.py", "mine.yaml"])
def test_only_the_pages_own_files_are_served(server, path):
    assert server.ask(path).status == 404


@pytest.fixture
def outside(tmp_path, monkeypatch):
    """The workbench's folder is the current one, and these files lie above it."""
    (tmp_path / "secret.yaml").write_text(f"title: {SECRET}\n{FILTER}")
    (tmp_path / "notes.csv").write_text(f"label,start,end\n{SECRET},0,1\n")
    sigloom.write(sigloom.Signal(noise(900), 200, "uV", [SECRET]), tmp_path / "record.hea")
    (folder := tmp_path / "inside").mkdir()
    monkeypatch.chdir(folder)
    Path("mine.yaml").write_text(FILTER)
    sigloom.write(sigloom.Signal(noise(900), 200, "uV", ["x"]), "x.csv")
    Path("link.yaml").symlink_to(tmp_path / "secret.yaml")
    Path("up").symlink_to(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("action", "values"),
    [
        ("open_graph", {"name": "../secret.yaml"}),
        ("open_graph", {"name": "link.yaml"}),
        ("open_graph", {"name": "up/new.yaml"}),
        ("type_in", {"file": "mine.yaml", "text": "extends: ../secret.yaml", "was": FILTER}),
        ("change", {"change": {"kind": "add", "use": "up/secret.yaml"}}),
        ("save", {"name": "../new.yaml"}),
        ("save", {"name": "up/new.yaml"}),
        ("open_recording", {"path": "../record.hea"}),
        ("choose", {"port": "x", "choice": "../record.hea"}),
        ("set_option", {"name": "segments", "value": "../notes.csv"}),
        ("open_batch", {"path": ".."}),
        ("open_batch", {"path": "../notes.csv"}),
    ],
)
def test_files_outside_the_folder_are_neither_read_nor_written(outside, action, values):
    before = sorted(outside.iterdir())
    with workbench("mine.yaml", "x.csv") as page:
        try:
            answer = json.dumps(page.do(action, **values))
        except sigloom.SigloomError as error:
            answer = str(error)
    assert "lies outside the folder" in answer
    assert SECRET not in answer
    assert sorted(outside.iterdir()) == before


def test_a_header_cant_point_outside(outside):
    Path("record.hea").write_bytes((outside / "record.hea").read_bytes())
    Path("record.dat").symlink_to(outside / "record.dat")
    with workbench("mine.yaml") as page:
        assert "lies outside the folder" in page.do("open_recording", path="record.hea")["source"]["problem"]


@pytest.mark.parametrize("recording", ["../record.hea", "../record"])
def test_what_the_command_line_names_may_lie_outside(outside, recording):
    with workbench("../secret.yaml", recording, segments="../notes.csv") as page:
        assert page.settled()["source"]["problem"] == ""
        page.type_in("50 Hz", "60 Hz")
        page.do("save")
    assert "60 Hz" in (outside / "secret.yaml").read_text()


def test_stopping_leaves_only_the_unsaved_text(tmp_path):
    with served(tmp_path, "new.yaml") as running:
        running.answer("do/change", {"change": {"kind": "input", "name": "more"}})
        running.program.process.send_signal(signal.SIGTERM)
        assert "Traceback" not in running.program.finish()
    assert [path.name for path in tmp_path.glob(".*")] == [".sigloom-drafts"]


@pytest.mark.skipif(os.name != "posix", reason="the browser is a shell script")
def test_the_browser_gets_an_address_that_works_once(tmp_path):
    (browser := tmp_path / "browser").write_text('#!/bin/sh\necho "opened $1 now"\n')
    browser.chmod(0o700)
    with closing(Programs(tmp_path)) as programs:
        programs.environment["BROWSER"] = str(browser)
        running = Server(programs.sigloom("open"))
        running.program.wait_for(" now")
        [ticket] = re.findall(r"opened \S+/(\w+)/", running.program.printed)
        first, second = (running.ask("", token=ticket) for _ in range(2))
    assert (first.getheader("location"), second.status) == (f"/{running.token}/", 403)


def test_a_report_is_not_written_through_a_link(outside):
    Path("out").symlink_to(outside)
    with workbench("mine.yaml", "x.csv") as page:
        page.do("compare_orders")
        assert "lies outside the folder" in page.settled()["comparison"]["error"]
        assert page.type_in("50 Hz", "60 Hz")["comparison"]["is_outdated"]


def test_a_port_in_use_is_named(server, sigloom_says):
    assert f"port {server.port}" in sigloom_says("open", "--port", server.port, "--no-browser", status=2)


ASK = """
import json, sys, time, urllib.request
view = json.dumps({"wires": ["inputs.x", "outputs.y"], "start": 0, "span": 100, "pixels": 4096}).encode()
traces = {}
while len(traces.get("outputs.y", {}).get("least", ())) < 20:
    time.sleep(0.1)
    traces = json.load(urllib.request.urlopen(sys.argv[1] + "traces", view))
print(json.dumps(traces))
"""


@pytest.mark.slow
def test_a_stream_is_watched(tmp_path):
    sigloom.write(sigloom.Signal(noise(60 * 40), 40, "uV", ["x"]), tmp_path / "x.csv")
    (tmp_path / "g.yaml").write_text("inputs: {x: signal}\nblocks: {g: {use: gain, in: x, factor: 2}}\noutputs: {y: g}")
    with private_network(tmp_path) as network:
        network.environment["NO_PROXY"] = network.environment["no_proxy"] = "127.0.0.1"
        network.sigloom("replay", "x.csv", "--name", "amplifier", "--wait").wait_for("amplifier")
        running = Server(network.sigloom("open", "g.yaml", "--in", "x=lsl:amplifier", "--no-browser"))
        traces = json.loads(network.python("-c", ASK, running.address).finish())
    assert traces["outputs.y"]["unit"] in ("uV", "µV")
    assert traces["outputs.y"]["least"][:20] == [2 * value for value in traces["inputs.x"]["least"][:20]]
