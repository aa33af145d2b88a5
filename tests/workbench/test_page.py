"""The page in real Chromium, with the pointer and the keys of a user."""

import re
from contextlib import ExitStack

import numpy as np
import pytest
from helpers import noise
from helpers.browser import CHROMIUM
from helpers.workbench import FILTER, served, write_pulses
from playwright.sync_api import expect, sync_playwright

import sigloom

pytestmark = pytest.mark.slow
PATIENCE_MS = 120_000
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("there is no chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=CHROMIUM, args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        )


@pytest.fixture
def opened(browser, tmp_path):
    """Starts a server, and gives its page. No page may have an error, or ask anything of another address."""
    (tmp_path / "mine.yaml").write_text(FILTER)
    sigloom.write(sigloom.Signal(noise(20_000), 500, "uV", ["x"]), tmp_path / "x.npz")
    errors, fetched = [], []

    def start(*words, **options):
        server = stack.enter_context(served(tmp_path, *words))
        context = stack.enter_context(browser.new_context(viewport={"width": 1280, "height": 720}, **options))
        context.set_default_timeout(PATIENCE_MS)
        context.on("weberror", lambda error: errors.append(error.error))
        context.on(
            "console", lambda line: line.type == "error" and "net::" not in line.text and errors.append(line.text)
        )
        context.on("request", lambda request: fetched.append(request.url.removeprefix(server.address)))
        page = context.new_page()
        page.goto(server.address)
        page.server = server
        return page

    with ExitStack() as stack:
        yield start
    assert errors == []
    assert [url for url in fetched if url.startswith("http")] == []


def box(page, key):
    return page.locator(f'.box[data-key="{key}"]')


def middle(element):
    place = element.bounding_box()
    return place["x"] + place["width"] / 2, place["y"] + place["height"] / 2


def drag(page, source, target):
    page.mouse.move(*middle(source))
    page.mouse.down()
    page.mouse.move(*middle(target), steps=4)
    page.mouse.up()


def wire_into(page, block):
    return page.locator(f'.arrow[data-key^="{block} "] .halo').first


def has_text(page, part):
    expect(page.locator("#text")).to_have_value(re.compile(re.escape(part)))


def shown(page, wire):
    """The trace on the canvas, once it is that of the present graph."""
    script = """async (wire) => {
      const [{ fetched }, store] = await Promise.all([import("./view.js"), import("./store.js")]);
      const painted = document.getElementById("traces").dataset;
      for (const deadline = Date.now() + 120000; Date.now() < deadline; ) {
        const isCurrent = Number(painted.generation) === store.state?.scope?.generation;
        if (isCurrent && fetched.traces[wire]?.standing === "exact") return fetched.traces[wire];
        await new Promise((wake) => setTimeout(wake, 20));
      }
    }"""
    return page.evaluate(script, wire)


def test_a_first_visit_drags_the_notch_ahead_and_the_real_recording_changes(opened, tmp_path, data):
    page = opened(recording := data / "resp_emg/resurf_dash_EMG.Poly5")
    page.get_by_role("button", name="Try an example").click()
    page.get_by_role("button", name="Bip2").click()
    before = shown(page, "outputs.clean")
    drag(page, box(page, "notch"), wire_into(page, "subtract"))
    has_text(page, "through: [notch, subtract, gate]")
    after = shown(page, "outputs.clean")
    page.keyboard.press("Control+s")
    page.get_by_role("dialog").get_by_role("button", name="Save").click()
    expect(page.locator("#saved-state")).to_have_text("Saved")
    clean = sigloom.load(tmp_path / "fig3.yaml").run({"emg": sigloom.read(recording)["Bip2"]})["clean"].data
    bins = clean[: len(after["least"]) * round(2048 * after["step"])].reshape(len(after["least"]), -1)
    assert after["greatest"] == bins.max(axis=1).tolist() != before["greatest"]


def test_a_graph_is_built_from_nothing(opened, tmp_path):
    page = opened("new.yaml", "x.npz")
    page.get_by_role("tab", name="Add a block").click()
    page.get_by_label("Search blocks").fill("low pass")
    drag(page, page.locator('#shelves [data-key="lowpass"]'), wire_into(page, "(outputs)"))
    expect(box(page, "lowpass")).to_have_class(re.compile("faulty"))
    expect(page.locator("#coloured .faulty")).to_have_text(re.compile("lowpass"))
    expect(page.get_by_label("cutoff")).to_be_focused()
    page.keyboard.type("40\n")
    has_text(page, "cutoff: 40 Hz")
    page.keyboard.press("ArrowUp")
    has_text(page, "cutoff: 41 Hz")
    page.get_by_role("tab", name="Add a block").click()
    page.get_by_label("Search blocks").fill("summer")
    page.keyboard.press("Enter")
    has_text(page, "through: [lowpass, summer]")
    drag(page, box(page, "input:signal").locator(".handle"), box(page, "summer"))
    page.get_by_role("button", name="minus (signal").click()
    has_text(page, "in: {minus: signal}")
    page.get_by_label("minus", exact=True).select_option("summer.out")
    expect(page.locator("#toasts")).to_have_text(re.compile("a loop with no delay"))
    expect(page.get_by_label("minus", exact=True)).to_have_value("inputs.signal")
    page.mouse.click(*middle(wire_into(page, "summer")))
    result, lowpass = shown(page, "outputs.result"), shown(page, "lowpass.out")
    assert max(result["greatest"]) > 1.5 * max(lowpass["greatest"])


def test_the_keys_alone_edit_a_graph(opened, tmp_path):
    page = opened("mine.yaml", "x.npz")
    expect(box(page, "high")).to_be_visible()
    for key in ("F6", "F6", "ArrowRight", "Shift+ArrowRight"):
        page.keyboard.press(key)
    has_text(page, "through: [notch, high]")
    page.keyboard.press("Space")
    has_text(page, "drop: [high]")
    page.keyboard.press("Delete")
    expect(box(page, "high")).to_have_count(0)
    for key in ("Control+z", "Control+z", "Control+s"):
        page.keyboard.press(key)
    expect(page.locator("#saved-state")).to_have_text("Saved")
    assert (tmp_path / "mine.yaml").read_text() == FILTER.replace("[high, notch]", "[notch, high]")


def test_typing_a_reload_another_editor_and_a_killed_server_lose_nothing(opened, tmp_path):
    page = opened("mine.yaml")
    has_text(page, "outputs")
    page.locator("#text").click()
    page.keyboard.press("Control+End")
    page.keyboard.type("title: [typed slowly", delay=60)
    expect(page.locator("#faults")).to_have_text(re.compile("not valid YAML"))
    expect(box(page, "notch")).to_be_attached()
    page.keyboard.type("]")
    expect(page.locator("#faults")).to_have_text(re.compile("single value"))
    page.reload()
    (tmp_path / "mine.yaml").write_text(theirs := FILTER.replace("50 Hz", "60 Hz"))
    expect(box(page, "notch")).to_have_text(re.compile("60 Hz"))
    page.server.program.process.kill()
    expect(page.get_by_role("alert")).to_have_text(re.compile("has stopped"))
    expect(opened("mine.yaml").locator("#text")).to_have_value(f"{theirs}title: [typed slowly]")


def test_zooming_reaches_single_samples(opened):
    page = opened("mine.yaml", "x.npz")
    assert shown(page, "inputs.x")["is_thinned"]
    page.mouse.move(*middle(page.locator("#traces")))
    page.mouse.wheel(0, -2000)
    while (trace := shown(page, "inputs.x"))["is_thinned"]:
        page.wait_for_timeout(20)
    first = round(trace["start"] * 500)
    assert trace["least"] == noise(20_000)[first : first + len(trace["least"])].tolist()
    assert (abs(first - 7500) < 1000, len(trace["least"]) < 40) == (True, True)


def test_a_review_by_keyboard(opened, tmp_path):
    write_pulses(tmp_path / "a.csv", [time for time in np.arange(1, 39, 0.8) if abs(time - 17) > 0.1])
    page = opened("recipes/heart_rate", "a.csv")
    page.get_by_role("tab", name="Review").click()
    expect(page.locator("#review")).to_have_text(re.compile("one may be missing"))
    for keys, saved in (("na", "1 correction"), ("kd", "2 corrections"), ("[>]x", "3 corrections"), ("[>]s", None)):
        shown(page, "outputs.beats")
        page.keyboard.type(keys, delay=200)
        if not saved:
            page.keyboard.type("rest\n")
        expect(page.locator("#review")).to_have_text(re.compile(saved or "1 segment"))
    rows = [line.split(",") for line in (tmp_path / "review/a.csv.corrections.csv").read_text().splitlines()[1:]]
    assert [(row[0], round(float(row[3]), 1)) for row in rows] == [("add", 17), ("remove", 17.8), ("exclude", 17.8)]


def test_names_stay_text(opened, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    (tmp_path / "mine.yaml").write_text(f'title: "{markup}"\n' + FILTER.replace("freq:", f'label: "{markup}", freq:'))
    sigloom.write(sigloom.Signal(noise(2000, channels=2), 500, "uV", [markup, "b"]), tmp_path / "<b>x.npz")
    page = opened("mine.yaml", "<b>x.npz", color_scheme="dark")
    page.get_by_role("button", name=markup, exact=True).click()
    assert shown(page, "inputs.x")["channels"] == [markup]
    expect(page.locator("#settings")).to_contain_text(markup)
    expect(page.locator("img, b")).to_have_count(0)


def test_exports_and_the_report_open(opened, tmp_path):
    (tmp_path / "mine.yaml").write_text(FILTER + "metrics: {hum: {use: residual_hum, in: y, freq: 50 Hz}}\n")
    page = opened("mine.yaml", "x.npz", permissions=["clipboard-read", "clipboard-write"])
    page.get_by_role("tab", name="Compare").click()
    page.get_by_role("button", name="Compare orders").click()
    with page.context.expect_page() as report:
        page.get_by_role("link", name="Open report").click()
    expect(report.value.locator(".main-svg").first).to_be_visible()
    page.bring_to_front()
    page.get_by_role("button", name="Export").click()
    with page.expect_download() as download:
        page.get_by_role("button", name="SVG").click()
    sigloom.load(tmp_path / "mine.yaml").draw(tmp_path / "wanted.svg")
    assert download.value.path().read_bytes() == (tmp_path / "wanted.svg").read_bytes()
    page.get_by_label("Copy: Run it").click()
    expect(page.get_by_label("Copy: Run it")).to_have_text("Copied")
    assert page.evaluate("navigator.clipboard.readText()") == "sigloom run mine.yaml x.npz"
