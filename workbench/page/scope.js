// The signals: their lanes, the pointer and the keys on them, and the bar above.

import { number, time } from "./axes.js";
import { dialog } from "./dialogs.js";
import { button, byId, counted, follow, html, refill } from "./dom.js";
import { show, wireLabel } from "./graph.js";
import * as paint from "./painting.js";
import { chooseRecording } from "./recording.js";
import { act, local, setLocal, state, watch } from "./store.js";
import { fetchTraces, fetched, moveView, onPicture, pixels, view, whole, zoom } from "./view.js";

const [canvas, axis, overview, tooltip] = ["traces", "time-axis", "overview", "tooltip"].map(byId);
const LEAST_LANE = 64;

const inView = () => state.scope.shown.filter((wire) => fetched.traces[wire]).map((wire) => [wire, fetched.traces[wire]]);
const isMark = ({ form }) => form === "mask" || form === "rows";
const marks = () => inView().filter(([, trace]) => isMark(trace));
const inkOf = (wire) => {
  const place = marks().findIndex(([name]) => name === wire);
  return place < 0 ? "main" : fetched.traces[wire].form === "mask" ? "ink" : `marks-${marks().slice(0, place).filter(([, each]) => each.form === "rows").length % 4}`;
};

/** Events, masks and rows, which lie beneath every signal. */
function paintMarks(lane) {
  let level = 0;
  for (const [wire, trace] of marks()) {
    if (trace.form === "mask") paint.mask(lane, trace, paint.colour(inkOf(wire)));
    else paint.rows(lane, trace, paint.colour(inkOf(wire)), level++);
  }
}

/** What the user has marked or is pointing at, which lies over the signals. Only the first lane has its words. */
function paintReview(lane, isFirst) {
  const strip = { ...lane, top: lane.bottom - 15 };
  const label = (text, start, end) =>
    isFirst && lane.x(end) > lane.left && paint.write(strip, text, Math.max(lane.left, lane.x(start)) + 4, strip.top + 8, { ink: "ink", isBacked: true });
  for (const { start, end } of state.review.corrections.filter(({ cells }) => cells.action.toLowerCase() === "exclude")) {
    paint.band(lane, paint.colour("gap"), 0.13, start, end);
    if (lane.x(end) - lane.x(start) > 60) label("excluded", start, end);
  }
  for (const [text, start, end] of isFirst ? state.review.bands : []) {
    paint.band(strip, paint.colour("good"), 0.25, start, end);
    label(text, start, end);
  }
  if (local.doubtful && local.tabs.signal === "review") paint.band(lane, paint.colour("pinned"), 0.14, ...local.doubtful);
  if (local.selection) paint.band(lane, paint.colour("main"), 0.16, ...local.selection);
  if (local.cursor !== null) paint.band(lane, paint.colour("ink"), 0.9, local.cursor, local.cursor);
}

function paintLane(lane, wire, trace, isFirst) {
  const isTimed = ["signal", "frames", "marks"].includes(trace.form);
  if (isTimed) paint.within(lane, () => paintMarks(lane));
  paint[trace.form]?.(lane, trace);
  if (isTimed) paint.within(lane, () => paintReview(lane, isFirst));
  if (trace.form === "none") paint.write(lane, trace.reason, lane.left + 4, lane.top + 30);
  if (trace.standing === "pending" || state.scope.is_stale) paint.fill(lane, paint.colour("background"), 0.55, 0, lane.top, lane.right, lane.bottom - lane.top);
  const channel = trace.channels?.length > 1 || trace.channels?.[0] !== "1" ? trace.channels?.[trace.channel] : "";
  const facts = [trace.unit, channel !== wireLabel(wire) && channel, trace.note].filter(Boolean).join(" · ");
  const width = wire && paint.write(lane, wireLabel(wire), lane.left + 5, lane.top + 14, { ink: "ink", isBacked: true });
  if (facts) paint.write(lane, facts, lane.left + 11 + width, lane.top + 14, { isBacked: true });
}

function paintAll() {
  const withDifference = ([wire, trace]) => [[wire, trace], ...(trace.difference ? [[`${wireLabel(wire)}, now − pinned`, trace.difference]] : [])];
  const own = inView().filter(([, trace]) => !isMark(trace)).flatMap(withDifference);
  const isTimed = own.some(([, { form }]) => form === "signal" || form === "frames");
  const lanes = marks().length && !isTimed && !view.asSpectrum ? [["", { form: "marks" }], ...own] : own;
  const height = Math.max(LEAST_LANE, Math.floor(byId("lanes").clientHeight / Math.max(1, lanes.length)));
  canvas.style.height = `${height * Math.max(1, lanes.length)}px`;
  const page = paint.cleared(canvas, view);
  lanes.forEach(([wire, trace], index) => {
    paintLane({ ...page, top: index * height + 3, bottom: (index + 1) * height - 3 }, wire, trace, !index);
    if (index) paint.fill(page, paint.colour("line"), 1, 0, index * height, page.right + paint.MARGIN, 1);
  });
  const scale = paint.cleared(axis, view);
  if (lanes.length) paint.timeAxis(scale, view);
  paintOverview();
  // What is on the canvas, for whatever can't see it.
  Object.assign(canvas.dataset, { generation: fetched.generation, standing: standing(), range: fetched.range });
}

function paintOverview() {
  const [start, end] = whole();
  const lane = paint.cleared(overview, { start, span: end - start || 1 });
  if (!state.scope.span) return;
  paint.fill(lane, paint.colour("panel"), 1, lane.left, 0, lane.right - lane.left, lane.bottom);
  if (fetched.overview) paint.signal(lane, fetched.overview, { hasAxis: false });
  paint.fill(lane, paint.colour("panel"), 0.5, lane.left, 0, lane.right - lane.left, lane.bottom);
  for (const doubt of local.tabs.signal === "review" ? (state.review.doubts ?? []) : []) paint.band(lane, paint.colour("fault"), 1, doubt.start, doubt.end, 4);
  paint.band(lane, paint.colour("main"), 0.22, view.start, view.start + view.span);
  for (const edge of [view.start, view.start + view.span]) paint.band(lane, paint.colour("main"), 1, edge, edge);
  paint.write(lane, time(end - start, 1), lane.left - 6, lane.bottom / 2, { align: "right" });
}

function standing() {
  const all = inView().flatMap(([, trace]) => [trace.standing, trace.pinned?.standing]);
  return ["pending", "preview", "exact"].find((each) => all.includes(each)) ?? "";
}

let isDue = false;

function repaint() {
  if (isDue || !state?.document) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    paintAll();
    updateBar();
  });
}

const share = (event) => (event.clientX - canvas.getBoundingClientRect().left - paint.GUTTER) / pixels();
const timeAt = (event) => Math.min(whole()[1], Math.max(whole()[0], view.start + share(event) * view.span));

function select(down) {
  const anchor = timeAt(down);
  const move = (event) => setLocal({ cursor: null, selection: [anchor, timeAt(event)].sort((one, other) => one - other) });
  follow(down, { move, click: () => setLocal({ cursor: anchor, selection: null }) });
}

canvas.addEventListener("pointerdown", (down) => {
  if (down.shiftKey) return select(down);
  const { start } = view;
  follow(down, {
    move: (event) => moveView(start - ((event.clientX - down.clientX) / pixels()) * view.span),
    click: (event) => setLocal({ cursor: timeAt(event), selection: null }),
  });
});
axis.addEventListener("pointerdown", (down) => (down.preventDefault(), canvas.focus(), select(down)));
overview.addEventListener("pointerdown", (down) => {
  const move = (event) => moveView(whole()[0] + share(event) * (whole()[1] - whole()[0]) - view.span / 2);
  follow(down, { move, click: move });
});
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) moveView(view.start + (event.deltaX / pixels()) * view.span);
  else zoom(Math.exp(event.deltaY / 300), timeAt(event));
}, { passive: false });

/** Pans and zooms. Gives whether the key was one for that. */
export function viewKey({ key, shiftKey }) {
  const stride = view.span * (shiftKey ? 1 : 0.25);
  const moves = {
    ArrowLeft: () => moveView(view.start - stride),
    ArrowRight: () => moveView(view.start + stride),
    Home: () => moveView(-Infinity),
    End: () => moveView(Infinity),
    "+": () => zoom(0.5, local.cursor > view.start && local.cursor < view.start + view.span ? local.cursor : undefined),
    "=": () => moves["+"](),
    "-": () => zoom(2),
    0: () => moveView(0, Infinity),
    Escape: () => setLocal({ cursor: null, selection: null }),
  };
  moves[key]?.();
  return key in moves;
}

function readings(at) {
  const near = (6 / pixels()) * view.span;
  return inView().flatMap(([wire, trace]) => {
    if (trace.form === "rows") {
      const index = trace.starts.findIndex((start, place) => start - near <= at && at <= trace.ends[place] + near);
      const cells = Object.entries(trace.details?.[index] ?? {}).slice(0, 16).map(([name, cell]) => `    ${name}: ${cell}`);
      return index < 0 ? [] : [`${wireLabel(wire)} at ${time(trace.starts[index], 0.001)}`, ...cells];
    }
    if (trace.form !== "signal" && trace.form !== "mask") return [];
    const index = Math[trace.is_thinned ? "floor" : "round"]((at - trace.start) / trace.step);
    const [least, greatest] = [trace.least[index], trace.greatest[index]];
    const value = least == null ? "missing" : trace.form === "mask" ? String(Boolean(least))
      : `${number(least)}${greatest > least ? ` to ${number(greatest)}` : ""} ${trace.unit}`;
    return [`${wireLabel(wire)}: ${value}`];
  });
}

canvas.addEventListener("pointermove", (event) => {
  const lines = event.buttons || view.asSpectrum || share(event) < 0 ? [] : readings(timeAt(event));
  tooltip.hidden = !lines.length;
  tooltip.textContent = [time(timeAt(event), view.span / pixels()), ...lines].join("\n");
  const isRight = event.clientX + tooltip.offsetWidth + 30 < innerWidth;
  tooltip.style.left = `${event.clientX + (isRight ? 16 : -16 - tooltip.offsetWidth)}px`;
  tooltip.style.top = `${Math.max(4, event.clientY - tooltip.offsetHeight - 12)}px`;
});
canvas.addEventListener("pointerleave", () => (tooltip.hidden = true));

function chip(wire) {
  const swatch = html("span", { class: "swatch", style: { background: `var(--${inkOf(wire)})`, opacity: inkOf(wire) === "ink" ? 0.2 : 1 } });
  const trace = fetched.traces[wire];
  const title = `${trace?.type ?? ""}${trace?.form === "mask" ? ". Shaded where it is false" : ""}. Click to hide it.`;
  return button([swatch, wireLabel(wire), html("span", { class: "muted" }, "×")], () => show(wire, false), { class: "chip", title, "aria-label": `Hide ${wireLabel(wire)}`, "data-key": wire });
}

function badges() {
  const { is_stale, is_simulated, is_cancelled, is_live, is_running, is_pinned, warnings } = state.scope;
  const badge = (text, title, look = "") => html("span", { class: `badge ${look}`, title }, text);
  const showWarnings = () => dialog("Notes from the run", () => state.scope.warnings.map((text) => html("p", { class: "note" }, text)));
  return [
    is_stale && state.scope.span && badge("Out of date", "The graph has faults, so these are the signals from before."),
    standing() === "preview" && badge("Preview: may differ from a full run", "Only the range in view and some time around it were run."),
    is_pinned && !is_live && html("span", { class: "badge" }, "Orange: pinned"),
    is_simulated && badge("Simulated", "These signals are made up by a simulator.", "calm"),
    is_live && is_running && (view.followsLive ? badge("Live", "", "calm") : button("Back to live", () => moveView(Infinity), { class: "badge" })),
    (is_cancelled || (is_live && !is_running)) && button(is_live ? "Stopped. Start again" : "Cancelled. Run again", () => act("run_again"), { class: "badge" }),
    warnings.length > Number(is_simulated) && button(counted(warnings.length, "note"), showWarnings, { class: "badge" }),
  ];
}

let lastBar = "";

function updateBar() {
  const channels = inView().map(([, trace]) => trace.channels ?? []).reduce((most, each) => (each.length > most.length ? each : most), []);
  const { span, generation, ...scope } = state.scope;
  const now = JSON.stringify([scope, Boolean(span), standing(), view.followsLive, view.asSpectrum, channels, local.channel, inView().map(([, each]) => [each.form, each.type])]);
  if (now === lastBar) return;
  lastBar = now;
  refill(byId("chips"), state.scope.shown.map(chip));
  refill(byId("badges"), badges());
  refill(byId("channel"), channels.map((name, index) => html("option", { value: String(index), selected: index === local.channel }, name)));
  byId("channel").hidden = channels.length < 2;
  byId("spectrum").setAttribute("aria-pressed", view.asSpectrum);
}

function message() {
  const { problem, file, ports, channels } = state.source;
  const unfed = file && channels.length > 0 && problem.startsWith("Say which") && ports.find((port) => !port.is_optional && !port.choice && problem.includes(`'${port.name}'`));
  if (unfed) {
    const choices = channels.slice(0, 16).map(({ name }) => button(name, () => act("choose", { port: unfed.name, choice: name })));
    return [`Which channel feeds '${unfed.name}'?${channels.length > 16 ? " The list at the left has them all." : ""}`, html("div", { class: "row wrapped" }, choices)];
  }
  if (problem) return [problem, !file && html("div", { class: "row" }, button("Open a recording…", chooseRecording, { class: "primary" }))];
  if (state.faults.length && !state.scope.span) return ["The signals appear once the graph has no faults."];
  return state.scope.shown.length ? null : ["Click a wire in the diagram to see its signal."];
}

byId("channel").onchange = (event) => setLocal({ channel: Number(event.target.value) });
byId("time-in").onclick = () => viewKey({ key: "+" });
byId("time-out").onclick = () => viewKey({ key: "-" });
byId("time-all").onclick = () => viewKey({ key: "0" });
byId("spectrum").onclick = () => {
  view.asSpectrum = !view.asSpectrum;
  fetchTraces();
};

onPicture(repaint);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", repaint);
watch(() => [state.scope, state.review, local.cursor, local.selection, local.tabs], repaint);
watch(() => [state.source, state.faults.length, state.scope.shown, !state.scope.span], () => {
  refill(byId("scope-message"), message());
  byId("scope-message").hidden = !message();
});
