"""How soon the workbench's page follows the user: python benchmarks/workbench.py [DATA]

It needs Chromium and the extra `test`. Each time runs, in the page, from a change to the frame that shows it.
"""

from __future__ import annotations

import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
from common import data_folder, print_machine, print_table
from playwright.sync_api import Page, sync_playwright
from speed_races import chest

from sigloom.formats import open_writer

EDITS, MOVES = 10, 40
UNTIL = """
  const [store, { moveView, view }] = await Promise.all([import("./store.js"), import("./view.js")]);
  const painted = document.getElementById("traces").dataset;
  const started = performance.now();
  const until = async (isShown) => {
    do await new Promise(requestAnimationFrame); while (!isShown());
    return (performance.now() - started) / 1000;
  };
  const isRun = (...standings) =>
    Number(painted.generation) === store.state?.scope?.generation && standings.includes(painted.standing);
"""
IDLE = f"async () => {{ {UNTIL} await until(() => isRun('exact') && !store.state.jobs.length); }}"
#: Gives the seconds until the diagram, the range in view and the whole recording have followed a change.
EDIT = f"""async ([kind, values]) => {{ {UNTIL}
  const before = document.getElementById("scene").firstChild;
  store.change(kind, values);
  const drawn = await until(() => document.getElementById("scene").firstChild !== before);
  if (store.state.faults.length) return [drawn];
  const inView = await until(() => isRun("exact", "preview"));
  return [drawn, inView, await until(() => isRun("exact") && !store.state.jobs.length)];
}}"""
MOVE = f"""async ([start, span]) => {{ {UNTIL}
  moveView(start, span);
  return until(() => painted.range === `${{view.start}} ${{view.span}}`);
}}"""


@contextmanager
def workbench(folder: Path, *words: object) -> Iterator[tuple[Page, psutil.Process]]:
    command = [sys.executable, "-m", "sigloom", "open", *map(str, words), "--no-browser"]
    with (
        subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server,
        sync_playwright() as driver,
    ):
        try:
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1280, "height": 720})
            page.goto(re.findall(r"http\S+", server.stdout.readline())[0])
            yield page, psutil.Process(server.pid)
        finally:
            server.terminate()
    shutil.rmtree(folder / ".sigloom-drafts", ignore_errors=True)


def spread(seconds: Sequence[float]) -> str:
    return f"{statistics.median(seconds):.2f} ({max(seconds):.2f})"


def edits(page: Page, changes: Sequence[tuple[str, dict[str, object]]]) -> list[str]:
    """The first change is not timed, since it may load compiled code."""
    page.evaluate(IDLE)
    return [spread(times) for times in zip(*[page.evaluate(EDIT, change) for change in changes][1:], strict=True)]


def settings(target: str, values: Sequence[str]) -> list[tuple[str, dict[str, object]]]:
    return [("set", {"target": target, "value": value}) for value in values]


def write_night(folder: Path, hours: float) -> Path:
    """Ten simulated minutes at 2 kHz, over and over."""
    emg = chest(10)
    writer = open_writer("edf", folder, f"night{hours}", emg.type.but(channels=("emg",)))
    for _ in range(round(6 * hours)):
        writer.write(emg.data[:, None])
    writer.close()
    return next(folder.glob(f"night{hours}*"))


def main(folder: Path) -> None:
    real = [data_folder().resolve() / "resp_emg" / "resurf_dash_EMG.Poly5", "--in", "emg=Bip2"]
    widths = settings("notch.width", [f"{2.1 + step / 10:.1f} Hz" for step in range(EDITS + 1)])
    orders = [["notch", "subtract", "gate"], ["subtract", "gate", "notch"]]
    rows, moves = [], []
    with workbench(folder, "ecg_gating/fig3", *real) as (page, _):
        rows.append(["`ecg_gating/fig3` on a real 84 s: the notch's width", *edits(page, widths)])
        cutoffs = settings("highpass.cutoff", [f"{21 + step} Hz" for step in range(EDITS + 1)])
        rows.append(["The same: the first block's cutoff", *edits(page, cutoffs)])
        reorders = [("order", {"level": "", "stages": order}) for order in orders]
        pairs = [change for pair in zip(widths, reorders * EDITS, strict=False) for change in pair]
        page.evaluate(IDLE)
        rows.append(
            [
                "The same: another order",
                *map(spread, zip(*[page.evaluate(EDIT, each) for each in pairs][1::2], strict=True)),
            ]
        )
    for graph in ("recipes/respiratory_emg", "recipes/ventilation"):
        with workbench(folder, graph, *(real if "emg" in graph else [])) as (page, _):
            added = [("add", {"use": "rectify"})] * 4
            page.evaluate(IDLE)
            times = [page.evaluate(EDIT, change)[0] for change in added]
            rows.append([f"`{graph}`: a new block", spread(times), "", ""])
    for hours in (1, 8):
        with workbench(folder, "ecg_gating/fig3", write_night(folder, hours)) as (page, server):
            started = time.perf_counter()
            page.evaluate(IDLE)
            indexing, rng = time.perf_counter() - started, np.random.default_rng(0)
            spans = np.geomspace(0.01, 3600 * hours, MOVES)
            times = [
                page.evaluate(MOVE, [rng.uniform(0, 3600 * hours - span), span]) for span in rng.permutation(spans)
            ]
            page.evaluate(MOVE, [1800 * hours, 30])
            rows.append([f"`ecg_gating/fig3` on a simulated {hours} h: the notch's width", *edits(page, widths[:4])])
            peak = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{server.pid}/status").read_text())[0]
            disk = sum(file.stat().st_size for file in folder.glob(".sigloom-*/*/*"))
            moves.append([f"{hours} h", f"{indexing:.0f}", spread(times), round(int(peak) / 1e3), f"{disk / 1e9:.1f}"])
    print_machine()
    print_table("Seconds after an edit: the median, and the longest", ["Edit", "Diagram", "30 s in view", "All"], rows)
    print_table("Long recordings", ["Length", "First run, s", "Pan or zoom, s", "Peak memory, MB", "Disk, GB"], moves)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
