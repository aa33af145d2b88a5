// The frame of the page: its header, tabs, splitters and the keys that work everywhere.

import "./compare.js";
import "./diagram.js";
import { ask, dialog, graphChooser, pick } from "./dialogs.js";
import { button, byId, follow, html, isTyping, refill, toast } from "./dom.js";
import { isReviewing, reviewKey } from "./review.js";
import { viewKey } from "./scope.js";
import "./scope_bar.js";
import "./settings.js";
import "./shelves.js";
import { act, cancel, local, setLocal, state, stayInStep, watch } from "./store.js";
import "./text.js";

const KEYS = {
  Everywhere: {
    "Ctrl+S, Ctrl+O": "Save, open",
    "Ctrl+Z, Ctrl+Shift+Z": "Undo, redo",
    "/": "Search the blocks",
    F6: "Go to the next pane",
  },
  Diagram: {
    "← →": "Choose a block",
    "Shift+← →": "Move it along its path",
    Enter: "Show its signal, or look inside a sub-graph",
    "Space, Delete": "Switch it off or on, delete it",
    Esc: "Choose nothing, then leave a sub-graph",
    "↑ ↓ in a number's field": "Step the number",
  },
  Signals: { "← →, drag": "Pan. With Shift, the keys go a page.", "+ − 0, wheel": "Zoom in, out, and to all" },
  Review: {
    "N, P": "Next and previous doubt. With Shift, recording.",
    T: "Switch what is corrected, such as beats or breaths",
    "J, K": "Cursor to the previous and next beat or row",
    ", . < >": "Nudge the cursor",
    "[ ]": "Start and end a selection at the cursor",
    "A, D, X, S, U": "Add, remove, exclude, mark a segment, undo",
  },
};
/** A job shorter than this many milliseconds is not shown. One that is still at 0 after the second may be compiling. */
const [BRIEF, LONG] = [300, 3000];

const openGraph = () => dialog("Open a graph", graphChooser);

function saveAs() {
  const hint = `A new file in ${state.folder}. No existing file is replaced.`;
  ask({
    title: "Save the graph as",
    hint,
    value: state.document.file,
    confirm: "Save",
    name: "save",
    valuesOf: (name) => ({ name }),
  });
}

const save = () => (state.document.has_file ? act("save") : saveAs());

async function download(ending) {
  const response = await fetch(`export/${ending}`);
  if (response.headers.get("content-type") === "application/json") return toast((await response.json()).error, true);
  const name = `${state.document.file
    .split(/[\\/]/)
    .at(-1)
    .replace(/\.ya?ml$/i, "")}.${ending}`;
  html("a", { href: URL.createObjectURL(await response.blob()), download: name }).click();
}

function exportDialog() {
  const command = ({ title, text }) => {
    const copy = button("Copy", () => navigator.clipboard.writeText(text).then(() => (copy.textContent = "Copied")), {
      "aria-label": `Copy: ${title}`,
    });
    return [html("h3", {}, title), html("div", { class: "row" }, html("code", { class: "command" }, text), copy)];
  };
  const { is_changed, has_file, is_shipped } = state.document;
  dialog("Export", () => [
    html("h3", {}, "The diagram, as a figure"),
    html(
      "div",
      { class: "row" },
      ["svg", "png", "pdf"].map((ending) =>
        button(ending.toUpperCase(), () => download(ending), { disabled: state.faults.length > 0 }),
      ),
    ),
    state.commands.map(command),
    (is_changed || !(has_file || is_shipped)) &&
      html("p", { class: "note" }, "These commands read the saved file. Save first."),
  ]);
}

function helpDialog() {
  const table = (keys) =>
    html(
      "table",
      {},
      Object.entries(keys).map(([key, does]) => html("tr", {}, html("td", {}, key), html("td", {}, does))),
    );
  dialog("Keys", () => Object.entries(KEYS).map(([title, keys]) => [html("h3", {}, title), table(keys)]));
}

function welcome() {
  return [
    html("h2", {}, "See a pipeline, and change it by hand"),
    html("p", {}, "Open a graph. Then drag its blocks or edit its text, and watch the signals follow."),
    html(
      "div",
      { class: "row" },
      button("Try an example: ECG removal from EMG", () => act("open_graph", { name: "ecg_gating/fig3" }), {
        class: "primary",
      }),
    ),
    graphChooser(),
  ];
}

function banner() {
  if (!local.isConnected)
    return [
      "The workbench has stopped. Start 'sigloom open' again in the same folder, and your unsaved changes come back.",
    ];
  if (!state.document?.has_conflict) return null;
  const text = `Another program has changed lines of ${state.document.name} that you have changed here. Nothing was overwritten.`;
  return [
    html("span", { class: "spacer" }, text),
    button("Take the file's version", () => act("revert")),
    button("Save mine as…", saveAs),
  ];
}

let busySince = null;

function showJobs() {
  const [job] = state.jobs;
  busySince = job ? (busySince ?? Date.now()) : null;
  const waited = job ? Date.now() - busySince : 0;
  const [label, bar, stop] = byId("jobs").children;
  byId("jobs").hidden = waited < BRIEF;
  if (!job) return;
  const isLive = job.title === "Watching";
  label.textContent =
    !isLive && !job.share && waited > LONG
      ? `${job.title}. A block's first run compiles, for up to a minute.`
      : job.title;
  stop.textContent = isLive ? "Stop" : "Cancel";
  bar.hidden = isLive;
  if (job.share) bar.value = job.share;
  else bar.removeAttribute("value");
}

function setUpTabs(panel, group) {
  const tabs = [...byId(panel).querySelectorAll("[role=tab]")];
  const open = (tab) => setLocal({ tabs: { ...local.tabs, [group]: tab.getAttribute("aria-controls") } });
  tabs.forEach((tab, place) => {
    tab.onclick = () => open(tab);
    tab.onkeydown = (event) => {
      const next = tabs[place + ({ ArrowLeft: -1, ArrowRight: 1 }[event.key] ?? NaN)];
      if (next && tab.matches(":focus-visible")) (open(next), next.focus(), event.stopPropagation());
    };
  });
  watch(
    () => local.tabs[group],
    () =>
      tabs.forEach((tab) => {
        const isOpen = tab.getAttribute("aria-controls") === local.tabs[group];
        tab.setAttribute("aria-selected", isOpen);
        tab.tabIndex = isOpen ? 0 : -1;
        byId(tab.getAttribute("aria-controls")).hidden = !isOpen;
      }),
  );
}

/** A splitter sets the share of the bench that lies beyond it. */
function setUpSplitter(id, variable, [edge, length, pointer]) {
  const bench = byId("bench");
  const place = (position) => {
    const rect = bench.getBoundingClientRect();
    bench.style.setProperty(variable, `${Math.min(75, Math.max(4, (100 * (rect[edge] - position)) / rect[length]))}%`);
  };
  byId(id).onpointerdown = (down) => follow(down, { move: (event) => place(event[pointer]) });
  byId(id).onkeydown = (event) => {
    const step = { ArrowLeft: -30, ArrowUp: -30, ArrowRight: 30, ArrowDown: 30 }[event.key];
    if (step) (place(byId(id).getBoundingClientRect()[edge] + step), event.stopPropagation());
  };
}

function searchBlocks() {
  setLocal({ tabs: { ...local.tabs, compose: "blocks" } });
  byId("block-search").select();
}

function nextPane(direction) {
  const stops = [
    "#compose-panel [aria-selected=true]",
    "#scene [tabindex='0']",
    "#text",
    "#signal-panel [aria-selected=true]",
    "#traces",
  ];
  const elements = stops.map((stop) => document.querySelector(stop)).filter(Boolean);
  const place = elements.findIndex((element) => element.closest("#bench > *").contains(document.activeElement));
  elements.at((place + direction) % elements.length).focus({ preventScroll: true });
}

/** Gives whether the key was used. */
function handleKey(event) {
  const key = event.key.toLowerCase();
  const isAbove = event.target.closest?.("#compose-panel, #diagram-pane, #text-pane");
  if ((event.ctrlKey || event.metaKey) && !event.altKey) {
    const isUndo = key === "z" || key === "y";
    if (isUndo && event.target.matches("input") && event.target.value !== event.target.defaultValue) return false;
    const undo = isReviewing() && !isAbove && state.review.can_undo ? "undo_mark" : "undo";
    const command = {
      o: openGraph,
      s: () => (document.activeElement.matches("input") && document.activeElement.blur(), save()),
      z: () => act(event.shiftKey ? "redo" : undo),
      y: () => act("redo"),
    }[key];
    command?.();
    return Boolean(command);
  }
  if (event.key === "F6") nextPane(event.shiftKey ? -1 : 1);
  else if (isTyping(event)) return false;
  else if (key === "?") helpDialog();
  else if (key === "/") searchBlocks();
  else return !isAbove && (reviewKey(event) || viewKey(event));
  return true;
}

document.addEventListener("keydown", (event) => {
  if (state?.document && !document.querySelector("dialog[open]") && handleKey(event)) event.preventDefault();
});
byId("open-graph").onclick = openGraph;
byId("undo").onclick = () => act("undo");
byId("redo").onclick = () => act("redo");
byId("save").onclick = save;
byId("more-saving").onclick = async ({ target }) => {
  const { left, bottom } = target.getBoundingClientRect();
  const choices = [
    ["Save as…", saveAs],
    ["Discard unsaved changes", () => act("revert")],
  ];
  (await pick("This graph", choices, { clientX: left, clientY: bottom }))?.();
};
byId("export").onclick = exportDialog;
byId("help").onclick = helpDialog;
byId("blocks-tab").addEventListener("click", () => setTimeout(searchBlocks));
refill(byId("jobs"), html("span"), html("progress", { "aria-label": "Progress" }), button("Cancel", cancel));
byId("jobs").hidden = true;
setInterval(() => state && showJobs(), 150);
setUpTabs("compose-panel", "compose");
setUpTabs("signal-panel", "signal");
setUpSplitter("across", "--text", ["right", "width", "clientX"]);
setUpSplitter("down", "--signals", ["bottom", "height", "clientY"]);

watch(
  () => Boolean(state.document),
  () => {
    for (const id of ["bench", "file-tools", "open-graph"]) byId(id).hidden = !state.document;
    byId("welcome").hidden = Boolean(state.document);
    refill(byId("welcome"), !state.document && welcome());
  },
  { always: true },
);
watch(
  () => [local.isConnected, state.document?.has_conflict],
  () => {
    refill(byId("banner"), banner());
    byId("banner").hidden = !banner();
  },
  { always: true },
);
watch(
  () => state.notes,
  () => {
    // The tab remembers which notes it has shown, so that a reload doesn't repeat them.
    const fresh = state.notes.filter(([version]) => version > Number(sessionStorage.getItem(location.pathname)));
    if (!fresh.length) return;
    toast(fresh.map(([, text]) => text).join(" "));
    sessionStorage.setItem(location.pathname, fresh.at(-1)[0]);
  },
  { always: true },
);
watch(
  () => state.document,
  () => {
    const { name, is_changed, has_file, is_shipped, can_undo, can_redo } = state.document;
    byId("graph-name").textContent = name;
    document.title = `${is_changed ? "• " : ""}${name} – sigloom`;
    byId("saved-state").textContent = is_changed
      ? "Unsaved changes"
      : has_file
        ? "Saved"
        : is_shipped
          ? "Shipped. Save makes your own copy."
          : "Not saved yet";
    byId("undo").disabled = !can_undo;
    byId("redo").disabled = !can_redo;
  },
);
watch(
  () => state.document.file,
  () => (local.chosen = null),
);
watch(
  () => Boolean(state.batch),
  () => state.batch && queueMicrotask(() => setLocal({ tabs: { ...local.tabs, signal: "review" } })),
);

stayInStep();
