// Choosing the recording or the stream, and which channel feeds each input.

import { ask, askForFile, isYaml } from "./dialogs.js";
import { button, byId, field, html, refill, select, textField } from "./dom.js";
import { act, state, watch } from "./store.js";

/** Each option's label and an example. They are those of `sigloom run`. */
const OPTIONS = {
  rate: ["rate", "2 kHz"],
  unit: ["unit", "uV"],
  start: ["from", "1:30"],
  end: ["to", "10 min"],
  offset: ["offset", "flow=auto"],
  corrections: ["corrections", "fixes.csv"],
  segments: ["segments", "annotations"],
  first_row: ["first row", "3"],
  names: ["names", "time,EMG [uV]"],
  time_column: ["time column", "none"],
  separator: ["separator", "tab"],
  jumps: ["jumps", "close"],
};
const OTHER = " other";

export function chooseRecording() {
  const accepts = (name) => !isYaml(name) && !/\.(py|md|png|svg|pdf|html)$/i.test(name);
  askForFile({ title: "Open a recording", name: "open_recording", accepts });
}

function askForChoice(port, value, title = `What feeds '${port}'?`) {
  const hint =
    "Several channels as A,B, or * for all. Another file as FILE:CHANNEL. A live stream as lsl:STREAM or lsl:STREAM:CHANNEL.";
  ask({ title, hint, value, confirm: "Use it", name: "choose", valuesOf: (choice) => ({ port, choice }) });
}

function portField({ name, choice, fed_by, is_optional, kinds }) {
  const channels = kinds.includes("signal") ? state.source.channels : [];
  const takesRows = kinds.includes("events") || kinds.includes("table");
  const options = [
    ["", fed_by && !choice ? fed_by.join(", ") : is_optional ? "nothing (optional)" : "choose…"],
    ...channels.map((channel) => [channel.name, `${channel.name} (${channel.about})`]),
    ...(channels.length > 1 ? [["*", "all channels"]] : []),
    ...(takesRows ? [["annotations", "its annotations"]] : []),
  ];
  const own = options.some(([value]) => value === choice) ? [] : [choice];
  const onpick = (picked) => {
    if (picked !== OTHER) return act("choose", { port: name, choice: picked });
    list.value = choice;
    askForChoice(name, choice);
  };
  const list = select([...options, ...own, [OTHER, "something else…"]], choice, onpick, {
    "aria-invalid": !is_optional && !choice && !fed_by,
  });
  return field(name, list);
}

function optionField([name, [label, example]]) {
  const set = (value) => act("set_option", { name, value });
  return field(label, textField(state.source.options[name] ?? "", set, { placeholder: `such as ${example}` }));
}

async function watchStream() {
  const port = state.source.ports[0].name;
  if (!state.source.file || (await act("open_recording", { path: null })))
    askForChoice(port, "lsl:", `Which stream feeds '${port}'?`);
}

function form() {
  const { file, ports, is_played, has_example, problem, channels } = state.source;
  const isFed = file || ports.some((port) => port.choice);
  const isTruth = (port) => port.name.startsWith("truth.");
  const toggle = html("input", {
    type: "checkbox",
    checked: is_played,
    "data-key": "play",
    onchange: () => act("play", { is_played: !is_played }),
  });
  return [
    html(
      "h2",
      {},
      file
        ? file.split(/[\\/]/).at(-1)
        : state.scope.is_live
          ? "A live stream"
          : has_example && !isFed
            ? "The graph's simulation"
            : "No recording",
    ),
    html(
      "div",
      { class: "row wrapped" },
      button("Open a recording…", chooseRecording, { class: isFed ? "" : "primary" }),
      isFed &&
        button("Close", () => act("open_recording", { path: null }), {
          title: has_example ? "Back to the simulation" : "",
        }),
      !isFed && ports.length > 0 && button("Stream…", watchStream, { title: "Watch a Lab Streaming Layer stream" }),
    ),
    isFed && [
      html("h3", {}, "Which channel feeds each input"),
      ports.filter((port) => !isTruth(port)).map(portField),
      file && html("label", { class: "row" }, toggle, "Play it at its own pace, as a stream"),
      html(
        "details",
        { "data-key": "options", open: Boolean(file && problem && !channels.length) },
        html("summary", { class: "muted" }, "Rate, unit, range and more"),
        Object.entries(OPTIONS).map(optionField),
        ports.filter(isTruth).map(portField),
      ),
    ],
  ];
}

watch(
  () => [state.source, state.scope.is_live],
  () => refill(byId("recording"), form()),
);
