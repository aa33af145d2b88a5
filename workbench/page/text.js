// The YAML beside the diagram, and the faults beneath it.

import { byId, html, item, refill, sentence } from "./dom.js";
import { choose, described } from "./graph.js";
import { act, beforeActions, local, setLocal, state, watch } from "./store.js";

const area = byId("text");
const coloured = byId("coloured");
/** The milliseconds of a pause in typing, after which the text is sent. */
const PAUSE = 120;
const TOKENS = /("(?:[^"\\]|\\.)*")|((?:^|\s)#.*)|([\p{L}\d_.][\p{L}\d_. ()'-]*(?=:(?:\s|$)))|(\$[\p{L}\d_-]+)/gu;

/** The server's text as it was when the typing began. */
let base = "";
let timer = null;
let shownFile = null;
/** Whether a request to send the text is in the queue. It takes the text as it is when its turn comes. */
let isWaiting = false;
/** The numbers of the lines that the last change from elsewhere brought. */
let changed = [];

const hasUnsent = () => area.value !== base;

function send() {
  clearTimeout(timer);
  if (!hasUnsent() || isWaiting) return;
  let sent;
  const values = () => {
    [isWaiting, sent] = [false, area.value];
    return { file: shownFile, text: sent, was: base };
  };
  isWaiting = true;
  // Text that is refused stays here, and is sent again with the next key.
  act("type_in", values, { ondone: () => (base = sent) }).then(showServerText);
}

function showServerText() {
  const [old, next] = [area.value, state.document.text];
  const isSameFile = shownFile === state.document.file;
  shownFile = state.document.file;
  if (isSameFile && (hasUnsent() || old === next)) return;
  // Only what differs is replaced, so that the caret stays in its place.
  let [start, end] = [0, 0];
  while (start < old.length && old[start] === next[start]) start += 1;
  while (end < Math.min(old.length, next.length) - start && old.at(-1 - end) === next.at(-1 - end)) end += 1;
  area.setRangeText(next.slice(start, next.length - end), start, old.length - end, "preserve");
  base = area.value;
  const known = new Set(old.split("\n"));
  changed = isSameFile ? next.split("\n").flatMap((line, index) => (known.has(line) ? [] : [index + 1])) : [];
  colour();
  reveal(isSameFile ? changed[0] : 1);
}

function tokens(line) {
  const parts = [];
  let done = 0;
  for (const match of line.matchAll(TOKENS)) {
    const kind = ["", "comment", "key", "parameter"][match.slice(1).findIndex(Boolean)];
    parts.push(line.slice(done, match.index), html("span", { class: kind }, match[0]));
    done = match.index + match[0].length;
  }
  return [...parts, line.slice(done)];
}

const chosenLines = () => (local.chosen?.box && described(local.chosen.box).form?.lines) || [0, 0];

function colour() {
  const [first, last] = chosenLines();
  const faulty = new Set(state.faults.map((fault) => fault.line));
  const lines = area.value.split("\n").map((line, index) => {
    const number = index + 1;
    const look = faulty.has(number)
      ? "faulty"
      : changed.includes(number)
        ? "changed"
        : first <= number && number <= last
          ? "chosen"
          : "";
    return html("div", { class: look }, html("span", { class: "number" }, String(number)), tokens(line));
  });
  refill(coloured, lines);
}

const reveal = (line) => coloured.children[line - 1]?.scrollIntoView({ block: "nearest" });

function goTo({ line, blocks }) {
  const box = Object.keys(state.level?.blocks ?? {}).find((key) =>
    blocks.some(({ path }) => `${path}.`.startsWith(`${key}.`)),
  );
  if (box) choose({ box });
  if (!line) return;
  const start = area.value
    .split("\n")
    .slice(0, line - 1)
    .reduce((sum, each) => sum + each.length + 1, 0);
  area.focus({ preventScroll: true });
  area.setSelectionRange(start, start);
  reveal(line);
}

function chooseAtCaret() {
  const line = area.value.slice(0, area.selectionStart).split("\n").length;
  const [box] =
    Object.entries(state.level?.blocks ?? {}).find(([, { lines }]) => lines && lines[0] <= line && line <= lines[1]) ??
    [];
  if (box && box !== local.chosen?.box) setLocal({ chosen: { box } });
}

area.addEventListener("input", () => {
  changed = [];
  colour();
  clearTimeout(timer);
  timer = setTimeout(send, PAUSE);
});
area.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.ctrlKey || event.metaKey || event.isComposing || area.readOnly) return;
  const line = area.value.slice(0, area.selectionStart).split("\n").at(-1);
  event.preventDefault();
  area.setRangeText(
    `\n${line.match(/^ */)[0]}${line.endsWith(":") ? "  " : ""}`,
    area.selectionStart,
    area.selectionEnd,
    "end",
  );
  area.dispatchEvent(new Event("input"));
  reveal(area.value.slice(0, area.selectionStart).split("\n").length);
});
area.addEventListener("scroll", () => area.scrollTo(0, 0)); // the editor scrolls both layers together
byId("wrap").onclick = () => byId("wrap").setAttribute("aria-pressed", byId("editor").classList.toggle("wrapped"));
area.addEventListener("click", chooseAtCaret);
area.addEventListener("keyup", (event) => event.key.startsWith("Arrow") && chooseAtCaret());
window.addEventListener("beforeunload", (event) => {
  if (!hasUnsent()) return;
  send();
  event.preventDefault();
});
beforeActions(send);

watch(() => [state.document.text, state.document.file], showServerText);
watch(() => [state.faults, chosenLines()], colour);
watch(
  () => local.chosen?.box,
  () => chosenLines()[0] && document.activeElement !== area && reveal(chosenLines()[0]),
);
watch(
  () => local.isConnected,
  () => (area.readOnly = !local.isConnected),
);
watch(
  () => [state.faults, state.remarks],
  () => {
    const placed = ({ line, place, message }) =>
      line ? `Line ${line}: ${message}` : place ? `${place}: ${message}` : sentence(message);
    refill(
      byId("faults"),
      state.faults.map((fault) =>
        html(
          "li",
          {},
          item(placed(fault), "", () => goTo(fault), { class: "item fault" }),
        ),
      ),
      state.remarks.map((remark) =>
        html(
          "li",
          {},
          item(remark, "", () => {}, { class: "item note", tabindex: -1 }),
        ),
      ),
    );
  },
);
