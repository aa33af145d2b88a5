// The signals: their lanes, and the pointer and the keys on them.

import { number, time } from "./axes.js";
import { byId, follow } from "./dom.js";
import { wireLabel } from "./graph.js";
import * as paint from "./painting.js";
import { local, setLocal, state, watch } from "./store.js";
import {
  fetched,
  inView,
  inkOf,
  isMark,
  marks,
  moveView,
  onPicture,
  pixels,
  standing,
  view,
  whole,
  zoom,
} from "./view.js";

const [canvas, axis, overview, tooltip] = ["traces", "time-axis", "overview", "tooltip"].map(byId);
const [LEAST_LANE, LEAST_STACKED] = [64, 36];

/** Events, masks and rows, which lie beneath every signal. */
function paintMarks(lane) {
  let level = 0;
  for (const [wire, trace] of marks().map(([name, first]) => [name, lane.traces[name] ?? first])) {
    if (trace.form === "mask") paint.mask(lane, trace, paint.colour(inkOf(wire)));
    else paint.rows(lane, trace, paint.colour(inkOf(wire)), level++);
  }
}

/** What the user has marked or is pointing at, which lies over the signals. Only the first lane has its words. */
function paintReview(lane, isFirst) {
  const strip = { ...lane, top: lane.bottom - 15 };
  const label = (text, start, end) =>
    isFirst &&
    lane.x(end) > lane.left &&
    paint.write(strip, text, Math.max(lane.left, lane.x(start)) + 4, strip.top + 8, { ink: "ink", isBacked: true });
  for (const { start, end } of state.review.corrections.filter(
    ({ cells }) => cells.action.toLowerCase() === "exclude",
  )) {
    paint.band(lane, paint.colour("gap"), 0.13, start, end);
    if (lane.x(end) - lane.x(start) > 60) label("excluded", start, end);
  }
  for (const { start, end } of state.review.corrections.filter(
    ({ cells }) => cells.action.toLowerCase() === "remove",
  )) {
    paint.band(strip, paint.colour("fault"), 0.6, start, end ?? start);
    if (view.span < 120) label("removed", start, end ?? start);
  }
  for (const [text, start, end] of isFirst ? state.review.bands : []) {
    paint.band(strip, paint.colour("good"), 0.25, start, end);
    label(text, start, end);
  }
  if (local.doubtful && local.tabs.signal === "review")
    paint.band(lane, paint.colour("pinned"), 0.14, ...local.doubtful);
  if (local.selection) paint.band(lane, paint.colour("main"), 0.16, ...local.selection);
  if (local.cursor !== null) paint.band(lane, paint.colour("ink"), 0.9, local.cursor, local.cursor);
}

function paintLane(lane, wire, trace, isFirst) {
  const isTimed = ["signal", "frames", "marks"].includes(trace.form);
  if (isTimed) paint.within(lane, () => paintMarks(lane));
  paint[trace.form]?.(lane, trace);
  if (isTimed) paint.within(lane, () => paintReview(lane, isFirst));
  if (trace.form === "none") paint.write(lane, trace.reason, lane.left + 4, lane.top + 30);
  if (trace.standing === "pending" || state.scope.is_stale)
    paint.fill(lane, paint.colour("background"), 0.55, 0, lane.top, lane.right, lane.bottom - lane.top);
  const channel = trace.channels?.length > 1 || trace.channels?.[0] !== "1" ? trace.channels?.[trace.channel] : "";
  const facts = [trace.unit, channel !== wireLabel(wire) && channel, trace.note, state.scope.lags[wire]]
    .filter(Boolean)
    .join(" · ");
  const width =
    wire && paint.write(lane, wireLabel(wire), lane.left + 5, lane.top + 14, { ink: "ink", isBacked: true });
  if (facts) paint.write(lane, facts, lane.left + 11 + width, lane.top + 14, { isBacked: true });
}

/** A lane for each of a wire's channels in view, with that channel's `traces`, and one for what differs from the pin. */
function lanesOf(wire) {
  const further = fetched.further.filter((traces, place) => traces[wire]?.channel === local.channel + place + 1);
  const { difference } = fetched.traces[wire];
  return [
    ...[fetched.traces, ...further].map((traces) => ({ wire, trace: traces[wire], traces })),
    ...(difference ? [{ wire: `${wireLabel(wire)}, now − pinned`, trace: difference, traces: fetched.traces }] : []),
  ];
}

function paintAll() {
  const own = inView()
    .filter(([, trace]) => !isMark(trace))
    .flatMap(([wire]) => lanesOf(wire));
  const isTimed = own.some(({ trace }) => trace.form === "signal" || trace.form === "frames");
  const bare = { wire: "", trace: { form: "marks" }, traces: fetched.traces };
  const lanes = marks().length && !isTimed && !view.asSpectrum ? [bare, ...own] : own;
  const least = fetched.further.length ? LEAST_STACKED : LEAST_LANE;
  const height = Math.max(least, Math.floor(byId("lanes").clientHeight / Math.max(1, lanes.length)));
  canvas.style.height = `${height * Math.max(1, lanes.length)}px`;
  const page = paint.cleared(canvas, view);
  lanes.forEach(({ wire, trace, traces }, index) => {
    paintLane({ ...page, traces, top: index * height + 3, bottom: (index + 1) * height - 3 }, wire, trace, !index);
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
  for (const doubt of local.tabs.signal === "review" ? (state.review.doubts ?? []) : [])
    paint.band(lane, paint.colour("fault"), 1, doubt.start, doubt.end, 4);
  paint.band(lane, paint.colour("main"), 0.22, view.start, view.start + view.span);
  for (const edge of [view.start, view.start + view.span]) paint.band(lane, paint.colour("main"), 1, edge, edge);
  paint.write(lane, time(end - start, 1), lane.left - 6, lane.bottom / 2, { align: "right" });
}

let isDue = false;

function repaint() {
  if (isDue || !state?.document) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    paintAll();
  });
}

const share = (event) => (event.clientX - canvas.getBoundingClientRect().left - paint.GUTTER) / pixels();
const timeAt = (event) => Math.min(whole()[1], Math.max(whole()[0], view.start + share(event) * view.span));

function select(down) {
  const anchor = timeAt(down);
  const move = (event) =>
    setLocal({ cursor: null, selection: [anchor, timeAt(event)].sort((one, other) => one - other) });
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
canvas.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) moveView(view.start + (event.deltaX / pixels()) * view.span);
    else if (share(event) < 0) byId("lanes").scrollBy(0, event.deltaY);
    else zoom(Math.exp(event.deltaY / 300), timeAt(event));
  },
  { passive: false },
);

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
      const cells = Object.entries(trace.details?.[index] ?? {})
        .slice(0, 16)
        .map(([name, cell]) => `    ${name}: ${cell}`);
      return index < 0 ? [] : [`${wireLabel(wire)} at ${time(trace.starts[index], 0.001)}`, ...cells];
    }
    if (trace.form !== "signal" && trace.form !== "mask") return [];
    const index = Math[trace.is_thinned ? "floor" : "round"]((at - trace.start) / trace.step);
    const [least, greatest] = [trace.least[index], trace.greatest[index]];
    const value =
      least == null
        ? "missing"
        : trace.form === "mask"
          ? String(Boolean(least))
          : `${number(least)}${greatest > least ? ` to ${number(greatest)}` : ""} ${trace.unit}`;
    return [`${wireLabel(wire)}: ${value}`];
  });
}

canvas.addEventListener("pointermove", (event) => {
  const lines =
    event.buttons || view.asSpectrum || fetched.further.length || share(event) < 0 ? [] : readings(timeAt(event));
  tooltip.hidden = !lines.length;
  tooltip.textContent = [time(timeAt(event), view.span / pixels()), ...lines].join("\n");
  const isRight = event.clientX + tooltip.offsetWidth + 30 < innerWidth;
  tooltip.style.left = `${event.clientX + (isRight ? 16 : -16 - tooltip.offsetWidth)}px`;
  tooltip.style.top = `${Math.max(4, event.clientY - tooltip.offsetHeight - 12)}px`;
});
canvas.addEventListener("pointerleave", () => (tooltip.hidden = true));

onPicture(repaint);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", repaint);
watch(() => [state.scope, state.review, local.cursor, local.selection, local.tabs], repaint);
