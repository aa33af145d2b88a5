// The server's state, what only this page knows, and the requests between them.

import { toast } from "./dom.js";

/** The latest state from the server. */
export let state = null;

export const local = {
  isConnected: true,
  /** What is chosen in the diagram: `{box}`, `{arrow}` or null. */
  chosen: null,
  tabs: { compose: "settings", signal: "recording" },
  channel: 0,
  /** The time of the cursor among the signals, and the range that is selected. */
  cursor: null,
  selection: null,
  /** The range of the doubt that a review is at. */
  doubtful: null,
};

const watchers = [];

/** Calls `render` whenever what `pick` gives has changed. Unless `always`, that is only while a graph is open. */
export function watch(pick, render, { always = false } = {}) {
  watchers.push({ pick, render, always, last: undefined });
}

function notify() {
  for (const watcher of state ? watchers : []) {
    const now = state.document || watcher.always ? JSON.stringify([watcher.pick()]) : undefined;
    if (now === watcher.last) continue;
    watcher.last = now;
    if (now) watcher.render();
  }
}

export function setLocal(changes) {
  Object.assign(local, changes);
  notify();
}

/** Renders everything anew, which puts back a control whose change was refused. */
function renderAll() {
  for (const watcher of watchers) watcher.last = undefined;
  notify();
}

function accept(next) {
  if (state && next.version < state.version) return;
  // A text that gives no graph leaves the last picture in place.
  const isSameGraph = next.document && next.document.file === state?.document?.file;
  state = { ...next, level: next.level ?? (isSameGraph ? state.level : null), is_readable: Boolean(next.level) };
  notify();
}

/** Gives the server's answer, which has `error` if it refuses. Throws if there is no answer. */
export async function request(path, body) {
  const post = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(path, body ? post : {});
  if (response.status === 413) return { error: await response.text() };
  return response.json();
}

let queue = Promise.resolve();
let before = () => {};

/** `flush` is called ahead of each action, to send what was typed until then. */
export const beforeActions = (flush) => (before = flush);

/** Asks the server for an action, after those asked earlier. `values` may be a function. Resolves to whether it was done. */
export function act(name, values = {}, { onrefusal = (reason) => toast(reason, true), ondone } = {}) {
  if (name !== "type_in") before();
  return (queue = queue.then(async () => {
    const slow = setTimeout(() => document.body.classList.add("busy"), 400);
    const body = typeof values === "function" ? values() : values;
    const answer = await request(`do/${name}`, body).catch(() => ({
      error: "The workbench has stopped, so nothing was changed.",
    }));
    clearTimeout(slow);
    document.body.classList.remove("busy");
    if (answer.error) {
      onrefusal(answer.error);
      renderAll();
    } else {
      ondone?.();
      accept(answer);
    }
    return !answer.error;
  }));
}

export const change = (kind, values) => act("change", { change: { kind, ...values } });

export const cancel = () => request("cancel", {}).then(accept, () => {});

export async function stayInStep() {
  for (;;) {
    const answer = await request(`state?after=${local.isConnected ? state?.version : ""}`).catch(() => null);
    setLocal({ isConnected: Boolean(answer) });
    if (answer?.error) toast(answer.error, true);
    if (answer && !answer.error) accept(answer);
    else await new Promise((wake) => setTimeout(wake, 2000));
  }
}
