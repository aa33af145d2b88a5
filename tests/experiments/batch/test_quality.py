"""The quality page of a batch."""

import base64
import html
import io
import os
import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from helpers.browser import CHROMIUM, browser
from helpers.cohorts import record, rerun
from PIL import Image

import sigloom
from sigloom.experiments.batch.glance import BAD_MARK, GOOD_MARK, HEIGHT, INK, MISSING, WIDTH

pytestmark = pytest.mark.slow
#: A row for each 10 s, which is good if the signal stays low.
GRAPH = """
inputs: {emg: signal}
blocks:
  spans: {use: windows, in: emg, length: 10 s}
  sizes: {use: measure_spans, in: [spans, emg], measures: [max]}
  rated: {use: add_column, in: sizes, name: good, expression: "max < 5 uV"}
  rare:  {use: filter_rows, in: rated, keep: "max > 1000 uV"}
outputs: {rated: rated, rare: rare}
"""


def spiky(path, *spikes, gap=slice(0)):
    """100 s, with a channel for each list of the times of spikes."""
    data = np.random.default_rng(0).uniform(-1, 1, (1000, len(spikes)))
    for channel, times in enumerate(spikes):
        data[[10 * time for time in times], channel] = 9
    data[gap] = np.nan
    sigloom.write(sigloom.Signal(data, 10, "uV", [f"C{n}" for n in range(len(spikes))]), path)


def rows(file="out/quality.html"):
    """The markup of each row, by its recording, from the top down."""
    found = re.findall(r"<tr class=.*?</tr>", Path(file).read_text("utf-8"), re.DOTALL)
    return {html.unescape(re.sub("<.*?>", "", re.search('"name">(.*?)</span>', row)[1])): row for row in found}


def pictures(row):
    return [np.array(Image.open(io.BytesIO(base64.b64decode(png)))) for png in re.findall('base64,(.*?)"', row)]


@pytest.fixture
def rated(batch):
    Path("graph.yaml").write_text(GRAPH)
    return lambda *words, **options: batch(*words, "--in", "emg=*", **options)


@pytest.mark.parametrize("file_format", ["csv", "parquet"])
def test_failures_come_first_and_then_the_lowest_share_of_any_channel(rated, file_format):
    spiky("clean.csv", [])
    spiky("gap.csv", [], gap=slice(300, 305))
    spiky("some.csv", [5, 15], [25, 35])
    spiky("one_bad.csv", [], [5, 15, 25])
    rated("clean.csv", "gap.csv", "some.csv", "one_bad.csv", "gone.csv", "--format", file_format, status=1)
    page = rows()
    assert list(page) == ["gone.csv", "one_bad.csv", "gap.csv", "some.csv", "clean.csv"]
    assert [re.findall(r'"share">(\d+)%', row) for row in page.values()] == [[], ["70"], ["100"], ["80"], ["100"]]
    assert "rated in C1: 7 of 10" in page["one_bad.csv"]
    assert "rare: none found" in page["clean.csv"]
    assert "Failed." in page["gone.csv"]
    assert "missing" in page["gap.csv"]


def test_a_recording_with_an_empty_main_table_is_the_worst(batch):
    record("data/d.csv", humps=0)
    batch("data")
    assert next(iter(rows())) == "data/d.csv"
    assert "humps: 2 found" in rows()["data/b.csv"]


@pytest.mark.parametrize("start", [0, 20])
def test_a_picture_shows_the_spike_the_gap_and_the_bad_row_where_they_are(rated, start):
    spiky("a.csv", [75], gap=slice(400, 405))
    rated("a.csv", "--from", start)
    [pixels] = pictures(rows()["a.csv"])

    def times(flags):
        return start + np.flatnonzero(flags) * (100 - start) / WIDTH

    assert times(pixels[0] == INK).mean() == pytest.approx(75, abs=0.3)
    assert times(pixels[0] == MISSING).mean() == pytest.approx(40.25, abs=0.3)
    assert times(pixels[-1] == BAD_MARK).mean() == pytest.approx(70, abs=0.3)
    assert set(np.round(times(pixels[-1] == GOOD_MARK), -1)) == set(range(start, 100, 10)) - {70}
    assert len(pixels) > HEIGHT


def test_of_many_channels_the_worst_are_shown(rated):
    spiky("a.csv", [], [], [], [], [], [5])
    rated("a.csv")
    assert re.findall(r'alt="emg: (\w+)"', rows()["a.csv"]) == ["C0", "C1", "C2", "C5"]
    assert "2 more channels not shown" in rows()["a.csv"]


def test_a_column_good_that_is_no_flag_is_not_judged(rated):
    Path("graph.yaml").write_text(GRAPH.replace("max < 5 uV", "max / 7 uV"))
    spiky("a.csv", [5])
    rated("a.csv")
    assert "rated: 10 found" in rows()["a.csv"]
    assert '"share"' not in rows()["a.csv"]


def test_a_resumed_batch_gives_the_page_of_one_that_ran_at_once(batch):
    batch("data", out="whole")
    batch("data/b.csv")
    batch("data")
    assert rerun() == ["data/a.csv", "data/c.csv"]
    assert Path("out/quality.html").read_bytes() == Path("whole/quality.html").read_bytes()


def test_a_users_own_page_is_kept(batch):
    Path("out").mkdir()
    Path("out/quality.html").write_text("mine")
    batch("data")
    assert Path("out/quality.html").read_text() == "mine"
    assert len(rows("out/all_quality.html")) == 3


@pytest.mark.skipif(not CHROMIUM or os.name != "posix", reason="there is no chromium on the PATH")
def test_in_a_browser_users_text_stays_text_and_nothing_is_fetched(batch):
    name, subject, channel = "<i>a#1 & %41.csv", "<b>{{ 1 + 1 }}</b>", '"><u>EMG'
    sigloom.write(sigloom.Signal(sigloom.read("data/a.csv")["EMG"].data, 1, "uV", [channel]), "plain.csv")
    Path("plain.csv").rename(name)
    pd.DataFrame({"file": [name], "subject": [subject]}).to_csv("sheet.csv", index=False)
    batch("--sheet", "sheet.csv")
    with browser() as page:
        page.load(Path("out/quality.html"))
        text = page.value("document.querySelector('tbody').innerText")
        assert [each for each in (name, subject, channel) if each not in text] == []
        assert page.value("document.querySelectorAll('tbody :is(i, b, u)').length") == 0
        assert page.value("[...document.images].map(image => image.naturalWidth)") == [WIDTH]
        assert Path(unquote(page.value("document.links[0].pathname"))).is_file()
        assert (page.errors, len(page.fetched)) == ([], 1)
        page.call("Emulation.setDeviceMetricsOverride", width=400, height=800, deviceScaleFactor=1, mobile=False)
        assert page.value("document.documentElement.scrollWidth") <= 400


def test_a_warning_outweighs_a_few_bad_rows_and_a_routine_note_does_not(rated):
    spiky("gap.csv", [], gap=slice(505, 515))
    spiky("spike.csv", [15])
    spiky("trimmed.csv", [])
    Path("fixes.csv").write_text("action,start,end\nexclude,50.5,51.5\n")
    Path("study.csv").write_text("file,corrections\ntrimmed.csv,fixes.csv\nspike.csv,\ngap.csv,\n")
    rated("--sheet", "study.csv")
    assert [name.split()[0] for name in rows()] == ["gap.csv", "spike.csv", "trimmed.csv"]
    assert "<summary>Notes</summary><ul><li>Excluded by" in [*rows().values()][-1]
