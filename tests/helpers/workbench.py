"""A workbench to test: in this process with no server, or as `sigloom open` runs it."""

import http.client
import json
import re
import time
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

import sigloom
from helpers.network import PATIENCE, Programs
from sigloom.experiments.run.options import RunOptions
from sigloom.runtime.data.ranges import Range
from sigloom.workbench.actions import ACTIONS
from sigloom.workbench.starting import started
from sigloom.workbench.state import state_of

FILTER = """\
# A comment that must stay.
inputs: {x: signal}
blocks:
  high:  {use: highpass, cutoff: 5 Hz}  # and another
  notch: {use: notch, freq: 50 Hz}
chain: {from: x, through: [high, notch]}
outputs: {y: chain}
"""


def write_pulses(path, times, seconds=40, rate=250):
    """An ECG of narrow pulses at these times, in a channel 'ecg'."""
    clock = np.arange(seconds * rate) / rate
    data = sum(np.exp(-(((clock - time) / 0.012) ** 2)) for time in times)
    sigloom.write(
        sigloom.Signal(data + 0.01 * np.random.default_rng(0).standard_normal(len(clock)), rate, "mV", ["ecg"]), path
    )


class Driven:
    """Does what the server does for a request."""

    def __init__(self, bench):
        self.bench = bench

    def do(self, action, /, **values):
        with self.bench.held():
            self.bench.follow_files()
            ACTIONS[action](self.bench, **values)
            self.bench.refresh()
        return self.state

    def change(self, kind, **values):
        return self.do("change", change={"kind": kind, **values})

    def type_in(self, old, new):
        assert old in self.text
        return self.do("type_in", file=self.bench.draft.file.name, text=self.text.replace(old, new), was=self.text)

    @property
    def text(self):
        return self.state["document"]["text"]

    @property
    def state(self):
        with self.bench.held():
            self.bench.follow_files()
            return json.loads(json.dumps(state_of(self.bench), allow_nan=False))

    def settled(self):
        for job in self.bench.jobs:
            job.wait(PATIENCE)
        return self.state

    def trace(self, wire, start, end, pixels=1000, channel=0, as_spectrum=False):
        with self.bench.held():
            return self.bench.scope.traces([wire], Range(start, end), pixels, channel, as_spectrum)[wire]

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, self.state["source"]["problem"]
            time.sleep(0.02)


@contextmanager
def workbench(graph=None, file=None, choices=None, sheet=None, **options):
    """In the current folder."""
    with started(graph, file and Path(file), choices or {}, RunOptions(**options), sheet and Path(sheet)) as bench:
        yield Driven(bench)


class Server:
    def __init__(self, program):
        self.program = program
        program.wait_for("Ctrl-C")
        self.address, port, self.token = re.search(r"(http://127\.0\.0\.1:(\d+)/(\S+)/)", program.printed).groups()
        self.port = int(port)

    def ask(self, path, body=None, token=None, **headers):
        """The response, with its content as `body`. The headers' names have `_` for `-`."""
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        content = body if isinstance(body, bytes | None) else json.dumps(body)
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)) as connection:
            target = f"/{self.token if token is None else token}/{path}"
            connection.request("GET" if body is None else "POST", target, content, headers)
            response = connection.getresponse()
            response.body = response.read()
        return response

    def answer(self, path, body=None):
        return json.loads(self.ask(path, body).body)


@contextmanager
def served(folder, *words):
    with closing(Programs(folder)) as programs:
        yield Server(programs.sigloom("open", *words, "--no-browser"))
