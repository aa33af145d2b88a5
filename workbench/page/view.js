// The range of time in view, and the traces that the server gives for it.

import { byId } from "./dom.js";
import { GUTTER, MARGIN } from "./painting.js";
import { local, request, state, watch } from "./store.js";

const [FIRST_SPAN, LIVE_SPAN, LEAST_SPAN] = [30, 10, 0.002];
export const MOST_STACKED = 8;

export const view = { start: 0, span: FIRST_SPAN, asSpectrum: false, followsLive: true, isStacked: false };
/** The trace of each wire in view, those of each further channel that is stacked, and that of the whole recording. */
export const fetched = { traces: {}, further: [], overview: null, generation: 0, range: "" };

const listeners = [];
export const onPicture = (listener) => listeners.push(listener);
const announce = () => listeners.forEach((listener) => listener());

export const inView = () =>
  state.scope.shown.filter((wire) => fetched.traces[wire]).map((wire) => [wire, fetched.traces[wire]]);
export const isMark = ({ form }) => form === "mask" || form === "rows";
export const marks = () => inView().filter(([, trace]) => isMark(trace));
export const inkOf = (wire) => {
  const place = marks().findIndex(([name]) => name === wire);
  return place < 0
    ? "main"
    : fetched.traces[wire].form === "mask"
      ? "ink"
      : `marks-${
          marks()
            .slice(0, place)
            .filter(([, each]) => each.form === "rows").length % 4
        }`;
};

export function standing() {
  const all = inView().flatMap(([, trace]) => [trace.standing, trace.pinned?.standing]);
  return ["pending", "preview", "exact"].find((each) => all.includes(each)) ?? "";
}

export const pixels = () => Math.min(4096, Math.max(1, byId("traces").clientWidth - GUTTER - MARGIN));
export const channelNames = () =>
  Object.values(fetched.traces).reduce(
    (most, { channels = [] }) => (channels.length > most.length ? channels : most),
    [],
  );
export const whole = () => state.scope.span ?? [0, FIRST_SPAN];

export function moveView(start, span = view.span) {
  const [first, last] = whole();
  const room = Math.max(last - first, state.scope.is_live ? LIVE_SPAN : LEAST_SPAN);
  view.span = Math.min(room, Math.max(LEAST_SPAN, span));
  view.start = Math.max(first, Math.min(last - view.span, start));
  view.followsLive = view.start + view.span >= last - 1e-6;
  announce();
  fetchTraces();
}

export function zoom(factor, about = view.start + view.span / 2) {
  const span = Math.max(LEAST_SPAN, view.span * factor);
  moveView(
    state.scope.is_live && view.followsLive ? Infinity : about - ((about - view.start) * span) / view.span,
    span,
  );
}

/** Brings a range into the middle, with some of what lies around it. */
export function centre(start, end) {
  const span = Math.max(3 * (end - start), Math.min(view.span, 10));
  moveView((start + end - span) / 2, span);
}

/** At most one request is under way, and one more follows it if anything changed meanwhile. */
function oneAtATime(work) {
  let [isBusy, isDue] = [false, false];
  return async () => {
    isDue = true;
    while (isDue && !isBusy) {
      [isBusy, isDue] = [true, false];
      await work().catch(() => {}); // the store notices a server that has stopped
      isBusy = false;
    }
  };
}

export const fetchTraces = oneAtATime(async () => {
  const { shown, generation } = state.scope;
  const asked = {
    wires: shown,
    start: view.start,
    span: view.span,
    pixels: pixels(),
    channel: local.channel,
    as_spectrum: view.asSpectrum,
  };
  const count = view.isStacked ? Math.max(1, Math.min(MOST_STACKED, channelNames().length - local.channel)) : 1;
  const channels = Array.from({ length: count }, (_, place) => local.channel + place);
  const [traces, ...further] = await Promise.all(channels.map((channel) => request("traces", { ...asked, channel })));
  if (typeof traces.error === "string") return;
  // While a run has nothing for a wire yet, the last run's picture stays, so that an edit doesn't make it flicker.
  for (const [wire, trace] of Object.entries(traces)) {
    const isBlank = trace.standing === "pending" && !(trace.least?.length > 2 || trace.starts?.length);
    if (isBlank && fetched.traces[wire]) traces[wire] = { ...fetched.traces[wire], standing: "pending" };
  }
  Object.assign(fetched, { traces, further, generation, range: `${asked.start} ${asked.span}` });
  announce();
});

const fetchOverview = oneAtATime(async () => {
  const wire = state.scope.shown.find((name) => fetched.traces[name]?.kind === "signal") ?? state.scope.shown[0];
  const [start, end] = whole();
  const asked = {
    wires: [wire],
    start,
    span: end - start,
    pixels: pixels(),
    channel: local.channel,
    is_overview: true,
  };
  const trace = wire && end > start ? (await request("traces", asked))[wire] : null;
  fetched.overview = trace?.form === "signal" ? { ...trace, pinned: null } : null;
  announce();
});

let isFresh = true;

watch(
  () => [state.source.file, state.scope.is_live, state.source.options.start],
  () => {
    isFresh = true;
    Object.assign(fetched, { traces: {}, further: [], overview: null });
    Object.assign(local, { cursor: null, selection: null, channel: 0 });
  },
);
// A job that reports progress changes the version, and may have brought more of a trace.
watch(
  () => [state.scope.generation, state.scope.is_running && state.version, state.scope.shown, local.channel],
  () => {
    const { span, is_live } = state.scope;
    if (span && isFresh)
      Object.assign(view, { start: span[0], span: is_live ? LIVE_SPAN : state.scope.first_span, followsLive: true });
    isFresh &&= !span;
    if (span) moveView(is_live && view.followsLive ? Infinity : view.start);
    else fetchTraces();
    fetchOverview();
  },
);
new ResizeObserver(() => state?.document && (fetchTraces(), fetchOverview())).observe(byId("lanes"));
