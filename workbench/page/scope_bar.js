// The bar above the signals, and the message that stands in for them when there are none.

import { dialog } from "./dialogs.js";
import { button, byId, counted, html, refill } from "./dom.js";
import { show, wireLabel } from "./graph.js";
import { chooseRecording } from "./recording.js";
import { viewKey } from "./scope.js";
import { act, local, setLocal, state, watch } from "./store.js";
import {
  MOST_STACKED,
  channelNames,
  fetchTraces,
  fetched,
  inView,
  inkOf,
  moveView,
  onPicture,
  standing,
  view,
} from "./view.js";

function chip(wire) {
  const swatch = html("span", {
    class: "swatch",
    style: { background: `var(--${inkOf(wire)})`, opacity: inkOf(wire) === "ink" ? 0.2 : 1 },
  });
  const trace = fetched.traces[wire];
  const title = `${trace?.type ?? ""}${trace?.form === "mask" ? ". Shaded where it is false" : ""}. Click to hide it.`;
  return button([swatch, wireLabel(wire), html("span", { class: "muted" }, "×")], () => show(wire, false), {
    class: "chip",
    title,
    "aria-label": `Hide ${wireLabel(wire)}`,
    "data-key": wire,
  });
}

function badges() {
  const { is_stale, is_simulated, is_cancelled, is_live, is_running, is_pinned, warnings } = state.scope;
  const badge = (text, title, look = "") => html("span", { class: `badge ${look}`, title }, text);
  const showWarnings = () =>
    dialog("Notes from the run", () => state.scope.warnings.map((text) => html("p", { class: "note" }, text)));
  return [
    is_stale && state.scope.span && badge("Out of date", "The graph has faults, so these are the signals from before."),
    standing() === "preview" &&
      badge("Preview: may differ from a full run", "Only the range in view and some time around it were run."),
    is_pinned && !is_live && html("span", { class: "badge" }, "Orange: pinned"),
    is_simulated && badge("Simulated, not a recording", "These signals are made up by a simulator.", "calm"),
    is_live &&
      is_running &&
      (view.followsLive
        ? badge("Live", "", "calm")
        : button("Back to live", () => moveView(Infinity), { class: "badge" })),
    (is_cancelled || (is_live && !is_running)) &&
      button(is_live ? "Stopped. Start again" : "Cancelled. Run again", () => act("run_again"), { class: "badge" }),
    warnings.length > Number(is_simulated) &&
      button(counted(warnings.length, "note"), showWarnings, { class: "badge" }),
  ];
}

let lastBar = "";

function updateBar() {
  const channels = channelNames();
  const scope = { ...state.scope, span: Boolean(state.scope.span), generation: null };
  const now = JSON.stringify([
    scope,
    standing(),
    view.followsLive,
    view.asSpectrum,
    view.isStacked,
    channels,
    local.channel,
    inView().map(([, each]) => [each.form, each.type]),
  ]);
  if (now === lastBar) return;
  lastBar = now;
  refill(byId("chips"), state.scope.shown.map(chip));
  refill(byId("badges"), badges());
  refill(
    byId("channel"),
    channels.map((name, index) => html("option", { value: String(index), selected: index === local.channel }, name)),
  );
  byId("channel").hidden = byId("stack").hidden = channels.length < 2;
  byId("stack").setAttribute("aria-pressed", view.isStacked);
  byId("spectrum").setAttribute("aria-pressed", view.asSpectrum);
}

function message() {
  const { problem, file, ports, channels } = state.source;
  const unfed =
    file &&
    channels.length > 0 &&
    problem.startsWith("Say which") &&
    ports.find((port) => !port.is_optional && !port.choice && problem.includes(`'${port.name}'`));
  if (unfed) {
    const choices = channels
      .slice(0, 16)
      .map(({ name }) => button(name, () => act("choose", { port: unfed.name, choice: name })));
    return [
      `Which channel feeds '${unfed.name}'?${channels.length > 16 ? " The list at the left has them all." : ""}`,
      html("div", { class: "row wrapped" }, choices),
    ];
  }
  const remedy = file
    ? button("Try again", () => act("run_again"))
    : button("Open a recording…", chooseRecording, { class: "primary" });
  const where =
    problem.includes("--") && html("p", { class: "hint" }, "The Recording tab has a field for each such option.");
  if (problem) return [problem, where, html("div", { class: "row" }, remedy)];
  if (state.faults.length && !state.scope.span) return ["The signals appear once the graph has no faults."];
  return state.scope.shown.length ? null : ["Click a wire in the diagram to see its signal."];
}

byId("channel").onchange = (event) => setLocal({ channel: Number(event.target.value) });
byId("time-in").onclick = () => viewKey({ key: "+" });
byId("time-out").onclick = () => viewKey({ key: "-" });
byId("time-all").onclick = () => viewKey({ key: "0" });
byId("stack").title = `Show up to ${MOST_STACKED} channels, from the chosen one on`;
byId("stack").onclick = () => {
  view.isStacked = !view.isStacked;
  fetchTraces();
};
byId("spectrum").onclick = () => {
  view.asSpectrum = !view.asSpectrum;
  fetchTraces();
};

onPicture(updateBar);
watch(() => state.scope, updateBar);
watch(
  () => [state.source, state.faults.length, state.scope.shown, !state.scope.span],
  () => {
    refill(byId("scope-message"), message());
    byId("scope-message").hidden = !message();
  },
);
