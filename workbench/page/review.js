// Going through the doubtful places of a recording or a batch, and correcting them.

import { timeSpan } from "./axes.js";
import { ask, askForFile } from "./dialogs.js";
import { button, byId, counted, html, item, refill, select, toast } from "./dom.js";
import { show } from "./graph.js";
import { act, local, setLocal, state, watch } from "./store.js";
import { centre, fetched, moveView, view, whole } from "./view.js";

/** The doubts that have been looked at, in that order. */
let visited = [];
let current = null;
let chosenTarget = "";

const keyOf = ({ target, channel, start }) => `${target} ${channel} ${start.toFixed(2)}`;
const target = () => state.review.targets.find(({ name }) => name === chosenTarget) ?? state.review.targets[0];
const wireOf = ({ name }) => `outputs.${name}`;

function setTarget(name) {
  chosenTarget = name;
  show(wireOf(target()));
  setLocal({});
}

function visit(doubt) {
  current = keyOf(doubt);
  if (!visited.some((each) => keyOf(each) === current)) visited.push(doubt);
  if (doubt.target) setTarget(doubt.target);
  setLocal({
    channel: doubt.channel,
    cursor: (doubt.start + doubt.end) / 2,
    selection: null,
    doubtful: [doubt.start, doubt.end],
  });
  centre(doubt.start, doubt.end);
  byId("review").querySelector("[aria-current=true].doubt")?.scrollIntoView({ block: "nearest" });
}

function nextDoubt(direction) {
  if (!state.review.doubts) return toast("The doubtful places are known once the run has ended.");
  const place = visited.findIndex((doubt) => keyOf(doubt) === current);
  const unseen = state.review.doubts.find((doubt) => !visited.some((each) => keyOf(each) === keyOf(doubt)));
  const next = visited[place + direction] ?? (direction > 0 && unseen);
  if (next) visit(next);
  else if (direction > 0)
    toast(
      `No more doubtful places. Shift+→ pages through the rest.${state.batch ? " Shift+N opens the next recording." : ""}`,
    );
}

function nextRecording(direction) {
  const { rows, row } = state.batch ?? { rows: [] };
  const next = rows.at((rows.findIndex((each) => each.row === row) + direction) % rows.length);
  if (next) act("open_row", { row: next.row });
  else toast("No batch is open.");
}

function moveCursor(seconds) {
  const cursor = Math.min(whole()[1], Math.max(whole()[0], seconds));
  setLocal({ cursor });
  if (Math.abs(cursor - view.start - view.span / 2) > 0.4 * view.span) moveView(cursor - view.span / 2);
}

const cursor = () => local.cursor ?? view.start + view.span / 2;

function nextRow(direction) {
  const trace = target() && fetched.traces[wireOf(target())];
  const middles = (trace?.starts ?? []).map((start, index) => (start + trace.ends[index]) / 2);
  const next =
    direction > 0 ? middles.find((each) => each > cursor() + 1e-9) : middles.findLast((each) => each < cursor() - 1e-9);
  moveCursor(next ?? cursor() + (direction * view.span) / 2);
}

function setEdge(edge) {
  const [start, end] = local.selection ?? [cursor(), cursor()];
  setLocal({
    cursor: cursor(),
    selection: edge === "start" ? [cursor(), Math.max(end, cursor())] : [Math.min(start, cursor()), cursor()],
  });
}

const selected = () =>
  local.selection?.[1] > local.selection?.[0] ? { start: local.selection[0], end: local.selection[1] } : null;
const needSelection = () => toast("Select a span first: Shift+drag over the signals, or press [ and ] at the cursor.");

async function correct(how, place, own = target()) {
  const channel = own?.channels.length > 1 ? own.channels[Math.min(local.channel, own.channels.length - 1)] : "";
  if (await act("correct", { how, target: own?.name ?? "", channel, ...place })) setLocal({ selection: null });
}

function add() {
  if (!target()) return;
  if (target().has_spans) return selected() ? correct("add", selected()) : needSelection();
  return local.cursor === null ? toast("Click where it belongs first.") : correct("add", { start: local.cursor });
}

function remove() {
  if (!target()) return;
  if (selected()) return correct("remove", selected());
  const { starts = [], ends } = fetched.traces[wireOf(target())] ?? {};
  const distances = starts.map((start, index) => Math.max(0, start - local.cursor, local.cursor - ends[index]));
  const nearest = distances.indexOf(Math.min(...distances));
  if (local.cursor === null || nearest < 0 || distances[nearest] > view.span / 40)
    return toast(`Put the cursor on one of the ${target().name} first: click it, or press J or K.`);
  correct("remove", { start: (starts[nearest] + ends[nearest]) / 2 });
}

const exclude = () => (selected() ? correct("exclude", selected(), null) : needSelection());

function addSegment() {
  const span = selected();
  if (!span) return needSelection();
  const hint = `A condition, such as rest, from ${timeSpan(span.start, span.end)}.`;
  ask({
    title: "Label the segment",
    hint,
    confirm: "Mark",
    name: "add_segment",
    valuesOf: (label) => ({ label, ...span }),
  });
}

const KEYS = {
  n: () => nextDoubt(1),
  p: () => nextDoubt(-1),
  N: () => nextRecording(1),
  P: () => nextRecording(-1),
  j: () => nextRow(-1),
  k: () => nextRow(1),
  ",": () => moveCursor(cursor() - view.span / 100),
  ".": () => moveCursor(cursor() + view.span / 100),
  "<": () => moveCursor(cursor() - view.span / 10),
  ">": () => moveCursor(cursor() + view.span / 10),
  "[": () => setEdge("start"),
  "]": () => setEdge("end"),
  t: () => target() && setTarget(state.review.targets.at(state.review.targets.indexOf(target()) - 1).name),
  a: add,
  d: remove,
  Delete: remove,
  x: exclude,
  s: addSegment,
  u: () => act("undo_mark"),
};

export const isReviewing = () => local.tabs.signal === "review" && Boolean(state.source.file) && !state.scope.is_live;

/** Gives whether the key was one of the review's. */
export function reviewKey({ key }) {
  if (isReviewing()) KEYS[key]?.();
  return isReviewing() && key in KEYS;
}

function chooseBatch() {
  const accepts = (name) => /\.(csv|tsv|xlsx?|ods)$/i.test(name);
  askForFile({
    title: "Open a batch: a sheet, or a folder of recordings",
    name: "open_batch",
    accepts,
    orFolder: true,
  });
}

function batchList({ sheet, row, rows, is_outdated }) {
  const member = (each) =>
    item(
      each.name,
      each.error || (each.doubts === null ? "not run yet" : counted(each.doubts, "doubtful place")),
      () => act("open_row", { row: each.row }),
      {
        "aria-current": each.row === row,
        "data-key": `row ${each.row}`,
      },
    );
  return [
    html("h3", { title: sheet }, `${counted(rows.length, "recording")}, worst first`),
    is_outdated && button("Rank again for this graph", () => act("rank_batch")),
    html("div", { class: "members" }, rows.map(member)),
  ];
}

function doubtList() {
  const { doubts, doubt_count, targets } = state.review;
  if (!doubts) return html("p", { class: "about-text" }, "Doubtful places are listed once the run has ended.");
  const seen = new Set(visited.map(keyOf));
  const entry = (doubt) => {
    const channels = targets.find(({ name }) => name === doubt.target)?.channels ?? [];
    const title = [timeSpan(doubt.start), doubt.target, channels.length > 1 && channels[doubt.channel]]
      .filter(Boolean)
      .join(" · ");
    const look = `item doubt ${seen.has(keyOf(doubt)) && keyOf(doubt) !== current ? "seen" : ""}`;
    return item(title, doubt.reason, () => visit(doubt), { class: look, "aria-current": keyOf(doubt) === current });
  };
  return doubts.length
    ? [html("h3", {}, `${counted(doubt_count, "doubtful place")}, worst first`), doubts.map(entry)]
    : html(
        "p",
        { class: "about-text" },
        "Nothing stands out: no gap, no row judged not good, and no break in a rhythm.",
      );
}

function markList(table) {
  const rows = state.review[table];
  const entry = ({ line, start, end, cells }) => {
    const title = cells.label ?? [cells.action, cells.target, cells.channel].filter(Boolean).join(" ");
    const takeOut = button("×", () => act("unmark", { table, line, start }), {
      class: "quiet",
      "aria-label": `Take out ${title}`,
      "data-key": `${table} ${line}`,
    });
    return html(
      "div",
      { class: "row" },
      item(title, timeSpan(start, end), () => centre(start, end ?? start)),
      takeOut,
    );
  };
  const summary = html("summary", {}, `${counted(rows.length, table.slice(0, -1))} saved`);
  return (
    rows.length > 0 &&
    html(
      "details",
      { "data-key": table },
      summary,
      html("p", { class: "about-text" }, `In ${state.source.options[table]}. Export has the command that uses it.`),
      rows.map(entry),
    )
  );
}

function form() {
  const opener = html("div", { class: "row" }, button(state.batch ? "Another batch…" : "Open a batch…", chooseBatch));
  if (!isReviewing())
    return [
      html(
        "p",
        { class: "about-text" },
        "Open a recording or a batch, to correct its beats, breaths or contractions, leave out spans and mark segments.",
      ),
      opener,
    ];
  const hint = html(
    "p",
    { class: "hint" },
    "Click the signals to set the cursor. Shift+drag selects a span. Each mark is saved at once.",
  );
  const use = (value) => act("set_option", { name: "corrections", value });
  const unused = state.review.unused.map((file) =>
    item(
      `Not in use: ${file.split(/[\\/]/).at(-1)}`,
      `It is for other channels or another graph${state.batch ? ", or the sheet doesn't name it." : ". Click to use it."}`,
      () => state.batch || use(file),
      { class: "item note" },
    ),
  );
  const name = state.batch?.rows.find(({ row }) => row === state.batch.row).name;
  return [
    name ? html("h2", {}, name) : hint,
    state.batch && batchList(state.batch),
    unused,
    markList("corrections"),
    markList("segments"),
    doubtList(),
    opener,
  ];
}

function bar() {
  const keyed = (label, key, attributes = {}) =>
    button([label, html("kbd", {}, key.toUpperCase())], KEYS[key], {
      "data-key": key,
      "aria-label": label,
      ...attributes,
    });
  const names = state.review.targets.map(({ name }) => name);
  return [
    keyed("Previous", "p"),
    keyed("Next doubt", "n"),
    names.length > 0 && [
      select(names, target().name, (name) => (byId("traces").focus(), setTarget(name)), {
        "aria-label": "What to correct",
        title: "What to correct (T)",
        "data-key": "target",
      }),
      keyed("Add", "a", { title: target().has_spans ? "Over the selected span" : "At the cursor" }),
      keyed("Remove", "d", { title: "The one at the cursor, or all in the selected span" }),
    ],
    keyed("Exclude span", "x"),
    keyed("Mark segment", "s"),
    keyed("Undo mark", "u", { disabled: !state.review.can_undo }),
  ];
}

watch(
  () => [state.source.file, state.batch?.row],
  () => ([visited, current, local.doubtful] = [[], null, null]),
);
watch(
  () => [state.review, state.batch, isReviewing(), current],
  () => refill(byId("review"), form()),
);
watch(
  () => [state.review.targets, state.review.can_undo, isReviewing(), chosenTarget],
  () => {
    byId("review-bar").hidden = !isReviewing();
    refill(byId("review-bar"), bar());
  },
);
watch(
  () => isReviewing() && target()?.name,
  () => isReviewing() && target() && show(wireOf(target())),
);
watch(
  () => [state.batch?.row, state.batch?.rows.map(({ row }) => row)],
  () => byId("review").querySelector(".members [aria-current=true]")?.scrollIntoView({ block: "nearest" }),
);

// A batch opens on its first row. Once it is ranked, the worst takes that place, unless the review has begun.
let rankedSheet = null;
const isRanked = () => state.batch?.rows.every(({ doubts, error }) => doubts !== null || error);
watch(isRanked, () => {
  if (!isRanked() || rankedSheet === state.batch.sheet) return;
  const { sheet, row, rows } = state.batch;
  const isUntouched = !visited.length && !state.review.can_undo && local.cursor === null;
  const worst = rows.find(({ error }) => !error);
  rankedSheet = sheet;
  if (worst && isUntouched && rows.every((each) => each.row >= row)) act("open_row", { row: worst.row });
});
