// What the diagram, the forms and the keys all do with the open level's blocks and wires.

import { ask } from "./dialogs.js";
import { toast } from "./dom.js";
import { act, change, local, setLocal, state } from "./store.js";

export const OUTPUTS = "(outputs)";

/** What a box stands for: a block, or an input or output of the graph. */
export function described(key) {
  const [, what = "block", name = key] = key.match(/^(input|output):(.*)/) ?? [];
  const forms = state.level?.[`${what}s`] ?? {};
  return { what, name, form: Object.hasOwn(forms, name) ? forms[name] : undefined };
}

/** The wires that leave a box. */
export function outputsOf(key) {
  const { what, form } = described(key);
  return !form || what === "output" ? [] : what === "input" ? [form] : form.outputs;
}

export const wireLabel = (wire) => wire.replace(/(^|\.)(inputs|outputs)\./, "$1").replace(/\.out$/, "");
export const isSameReader = (one, other) => JSON.stringify(one) === JSON.stringify(other);
export const chosenArrow = () =>
  state.level?.picture.arrows.find((arrow) => isSameReader(arrow.reader, local.chosen?.arrow));
export const faultsIn = (path) =>
  state.faults.filter(({ blocks }) => blocks.some((block) => block.path === path || block.path.startsWith(`${path}.`)));

/** A wire into an output is shown by the output's name, so that the trace follows when blocks are moved. */
export const shownAs = ({ wire, reader }) => (reader[0] === OUTPUTS ? state.level.outputs[reader[1]].wire : wire);

export function choose(chosen) {
  setLocal({ chosen, tabs: { ...local.tabs, compose: chosen?.box ? "settings" : local.tabs.compose } });
}

export function show(wire, isShown = true) {
  if (state.scope.shown.includes(wire) === isShown) return;
  act("show", () => ({ wires: [...state.scope.shown.filter((each) => each !== wire), ...(isShown ? [wire] : [])] }));
}

export async function openLevel(path) {
  if (await act("open_level", { path })) choose(null);
}

/** Says so, and gives true, if the open level is a sub-graph, whose wiring lies in another file. */
export function refuseInside() {
  if (state.level.path)
    toast("A sub-graph is wired in its own file. Here you can set, reorder and switch off its blocks.", true);
  return Boolean(state.level.path);
}

export function removeChosen() {
  if (!local.chosen || refuseInside()) return;
  if (local.chosen.arrow) return change("connect", { reader: local.chosen.arrow, wire: null });
  const { what, name } = described(local.chosen.box);
  change("delete", { what, name });
}

export function askForOutput(wire) {
  ask({
    title: "Name the new output",
    hint: "A run writes each output to a file of its name.",
    value: wireLabel(wire).split(".").at(-1),
    confirm: "Add",
    name: "change",
    valuesOf: (name) => ({ change: { kind: "connect", reader: [OUTPUTS, name.trim(), 0], wire, is_new: true } }),
  });
}

const arrows = () => state.level.picture.arrows;
const isMainInput = ({ reader: [block, port, number] }) =>
  !number && state.level.blocks[block]?.ports[0]?.name === port;
const into = (key) => arrows().find((arrow) => arrow.reader[0] === key && isMainInput(arrow));

/** The arrow by which a box's main output goes on: to the next stage if there is one, and else to any main input. */
function onward(key) {
  const leaving = arrows().filter((arrow) => arrow.tail === key && arrow.wire === outputsOf(key)[0]?.wire);
  const isChained = (arrow) =>
    state.level.blocks[arrow.reader[0]]?.ports.some((port) => port.is_chained && port.name === arrow.reader[1]);
  return leaving.find(isChained) ?? leaving.find(isMainInput) ?? leaving[0];
}

/** Moves a block one place along its path. */
export function step(key, direction) {
  const { stages, blocks, path } = state.level;
  const place = stages.indexOf(blocks[key].name);
  if (place >= 0 && stages[place + direction]) {
    return change("order", {
      level: path,
      stages: stages.with(place, stages[place + direction]).with(place + direction, stages[place]),
    });
  }
  const target = direction < 0 ? into(into(key)?.tail) : onward(onward(key)?.reader[0] ?? "");
  if (!target) return toast(`'${blocks[key].name}' is at that end of its path already.`);
  change("move", { block: key, before: target.reader });
}

/** Adds a block on an arrow: by default the chosen one, that after the chosen box, or that to the first output. */
export async function addBlock(use, arrow = undefined) {
  if (refuseInside()) return;
  const box = local.chosen?.box && outputsOf(local.chosen.box).length ? local.chosen.box : null;
  const last = arrows().find(({ reader }) => reader[0] === OUTPUTS);
  const on = arrow === undefined ? (chosenArrow() ?? (box ? onward(box) : last)) : arrow;
  const wire = on?.wire ?? (arrow === undefined && box ? outputsOf(box)[0]?.wire : "") ?? "";
  const before = Object.keys(state.level.blocks);
  if (!(await change("add", { use, wire, before: on?.reader ?? null }))) return;
  choose({ box: Object.keys(state.level.blocks).find((key) => !before.includes(key)) });
  document.querySelector("#settings [aria-invalid=true]")?.focus();
}
