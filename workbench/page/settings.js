// The form of whatever is chosen in the diagram, or else of the graph.

import { ask } from "./dialogs.js";
import { button, byId, field, html, refill, select, sentence, textField, withCode } from "./dom.js";
import * as graph from "./graph.js";
import { act, change, local, state, watch } from "./store.js";

const NUMBER = /^([-+]?\d*\.?\d+)\s*([^\d\s,[\]][^,[\]]*)?$/;

/** A bare number takes the unit that the field had, or that its example has. */
function withUnit(text, setting) {
  const unit = (setting.meaning || setting.default || setting.example || "").match(NUMBER)?.[2];
  const takesBare = /ratio|amount/.test(setting.takes) || unit === "%";
  return /^[-+]?\d*\.?\d+$/.test(text.trim()) && unit && !takesBare ? `${text.trim()} ${unit}` : text;
}

/** The up and down keys change a number's last digit. */
function stepped(event, setting, set) {
  const direction = { ArrowUp: 1, ArrowDown: -1 }[event.key];
  const input = event.target;
  const [, number, unit] = input.value.match(NUMBER) ?? (setting.meaning || setting.default || "").match(NUMBER) ?? [];
  if (!direction || !number) return;
  event.preventDefault();
  const decimals = number.split(".")[1]?.length ?? 0;
  const next = (Number(number) + (direction * (event.shiftKey ? 10 : 1)) / 10 ** decimals).toFixed(decimals);
  set((input.value = unit ? `${next} ${unit}` : next));
}

function settingField(setting, path) {
  const { name, target, value, meaning, options } = setting;
  const faults = state.faults.filter(({ blocks }) =>
    blocks.some((block) => block.path === path && block.parameter === name),
  );
  const isNeeded = setting.default === null && !value;
  const set = (text) => change("set", { target, value: text });
  const attributes = { "aria-invalid": faults.length > 0 || isNeeded, title: setting.about, "data-key": target };
  const unset = setting.default === null ? "choose…" : setting.default ? `${setting.default} (default)` : "not set";
  const unit = setting.example?.match(NUMBER)?.[2];
  const own = value && !options.includes(value) ? [value] : [];
  const control = options.length
    ? select([...(path || !value ? [["", unset]] : []), ...own, ...options], value, set, attributes)
    : textField(value, (text) => set(withUnit(text, setting)), {
        placeholder: setting.default === null ? `needed${unit ? `, in ${unit}` : ""}` : unset,
        onkeydown: (event) => stepped(event, setting, set),
        ...attributes,
      });
  const about = [setting.about, setting.takes && `Takes: ${setting.takes}.`].filter(Boolean).join(" ");
  return field(
    name,
    control,
    value.includes("$") && html("span", { class: "hint" }, `= ${meaning}, set for the whole graph`),
    about && html("span", { class: "hint about" }, withCode(about)),
    faults.map(({ message }) =>
      html("p", { class: "fault" }, sentence(message.replace(/^parameter '.*?' of block '.*?': /, ""))),
    ),
  );
}

/** Every wire of the level, for a list to choose from. */
function sources() {
  const { inputs, blocks } = state.level;
  const outputs = [...Object.values(inputs), ...Object.values(blocks).flatMap((block) => block.outputs)];
  return outputs.map(({ wire, kind }) => [
    wire,
    `${graph.wireLabel(wire)}${kind && kind !== "signal" ? ` (${kind})` : ""}`,
  ]);
}

function sourceList(reader, connection, { nothing, isFixed = false, isNeeded = false }) {
  const known = sources();
  const current = !connection
    ? ""
    : known.some(([wire]) => wire === connection.source)
      ? connection.source
      : connection.text;
  const options = [
    ...(nothing ? [["", nothing]] : []),
    ...(current && current !== connection.source ? [current] : []),
    ...known,
  ];
  const attributes = {
    disabled: isFixed || Boolean(state.level.path),
    "aria-invalid": isNeeded,
    "data-key": reader.join(" "),
  };
  return select(options, current, (wire) => change("connect", { reader, wire: wire || null }), attributes);
}

function portField(path, port, isFirstStage) {
  const slots = port.takes_many || !port.wires.length ? [...port.wires, null] : port.wires;
  const [first, ...others] = slots.map((connection, number) => {
    const isChained = port.is_chained && !number;
    const isNeeded = !port.is_optional && !port.wires.length;
    const nothing = isChained
      ? ""
      : connection
        ? "nothing"
        : isNeeded
          ? "choose a wire…"
          : number
            ? "add a wire…"
            : "nothing (optional)";
    const list = sourceList([path, port.name, number], connection, {
      nothing,
      isNeeded,
      isFixed: isChained && !isFirstStage,
    });
    list.setAttribute("aria-label", `${port.name} ${number + 1}`);
    list.title = isChained ? "The chain feeds it. Move the block to change that." : `Takes ${port.kinds.join(" or ")}.`;
    return list;
  });
  return field(port.name, first, others);
}

function wireRow(label, wire, { canOutput = false } = {}) {
  const isShown = state.scope.shown.includes(wire);
  return html(
    "div",
    { class: "row" },
    html("span", { class: "spacer" }, label),
    canOutput &&
      button("Output…", () => graph.askForOutput(wire), {
        class: "quiet",
        title: "Make it an output of the graph",
        "data-key": `output ${wire}`,
      }),
    button("Show", () => graph.show(wire, !isShown), {
      "aria-pressed": isShown,
      "aria-label": `Show ${label}`,
      "data-key": `show ${wire}`,
    }),
  );
}

function aboutText(text) {
  const [first, ...rest] = text.split("\n\n").map((paragraph) => paragraph.replace(/\n(?! )/g, " "));
  const more = html("p", { class: "about-text" }, withCode(rest.join("\n\n")));
  return rest.length
    ? html("details", { "data-key": first }, html("summary", { class: "muted" }, withCode(first)), more)
    : html("p", { class: "about-text" }, withCode(first));
}

/** For a block that its `when` switches off, which usually names a flag of the graph around it. */
function conditionNote(path, condition) {
  const [, not, flag] = condition.match(/^(not )?\s*\$(.+)/) ?? [];
  const target = flag ? [state.level.path, flag].filter(Boolean).join(".") : `${path}.when`;
  const switchOn = () => change("set", { target, value: String(!not) });
  return [
    html("p", { class: "note" }, `It is off, because of 'when: ${condition}'.`),
    button(`Set ${flag ?? "when"} to ${!not}`, switchOn),
  ];
}

function blockForm(path, block) {
  const isTop = !state.level.path;
  const names = block.settings.map((setting) => setting.name);
  const isInField = ({ blocks, is_omission }) =>
    blocks.some((each) => each.path === path && (is_omission || names.includes(each.parameter)));
  const onchange = (event) => change("switch", { block: path, is_on: event.target.checked });
  const toggle = html("input", {
    type: "checkbox",
    checked: block.is_on && !block.when,
    disabled: Boolean(block.when),
    onchange,
    "data-key": "on",
  });
  return [
    html(
      "div",
      { class: "row" },
      html(
        "h2",
        { class: "spacer" },
        block.name,
        block.use !== block.name && html("span", { class: "hint" }, ` ${block.use}`),
      ),
      html("label", { class: "tools", title: "A block that is off passes its input on" }, toggle, "On"),
    ),
    block.when && conditionNote(path, block.when),
    graph
      .faultsIn(path)
      .filter((fault) => !isInField(fault))
      .map(({ message }) => html("p", { class: "fault" }, sentence(message))),
    block.about && aboutText(block.about),
    block.settings.map((setting) => settingField(setting, path)),
    html(
      "div",
      { class: "row wrapped" },
      button("←", () => graph.step(path, -1), { "aria-label": "Move earlier", title: "Move earlier (Shift+←)" }),
      button("→", () => graph.step(path, 1), { "aria-label": "Move later", title: "Move later (Shift+→)" }),
      block.graph && button("Look inside", () => graph.openLevel(path)),
      isTop && button("Delete", graph.removeChosen),
    ),
    block.ports.length > 0 && html("h3", {}, "Inputs"),
    block.ports.map((port) => portField(path, port, state.level.stages[0] === block.name)),
    html("h3", {}, "Outputs"),
    block.outputs.map(({ name, kind, wire }) => wireRow(kind ? `${name} (${kind})` : name, wire, { canOutput: isTop })),
  ];
}

function portForm(what, name, form) {
  return [
    html("h2", {}, name, html("span", { class: "hint" }, ` ${form.is_optional ? "optional " : ""}${what}`)),
    form.about && aboutText(form.about),
    what === "output" && field("from", sourceList([graph.OUTPUTS, name, 0], form, {})),
    wireRow(form.kind ?? "", form.wire),
    !state.level.path && button("Delete", graph.removeChosen),
  ];
}

function arrowForm(arrow) {
  const [head, port] = arrow.reader;
  return [
    html("h2", {}, graph.wireLabel(arrow.wire), html("span", { class: "hint" }, " wire")),
    html(
      "p",
      { class: "about-text" },
      head === graph.OUTPUTS ? `It is the output '${port}'.` : `It feeds '${port}' of '${head}'.`,
    ),
    wireRow("", graph.shownAs(arrow), { canOutput: !state.level.path && head !== graph.OUTPUTS }),
    !state.level.path && button("Disconnect", graph.removeChosen),
  ];
}

function askForInput() {
  const valuesOf = (name) => ({ change: { kind: "input", name } });
  ask({
    title: "Name the new input",
    hint: "A channel of the recording will feed it.",
    confirm: "Add",
    name: "change",
    valuesOf,
  });
}

function graphForm({ path, about, settings, file }) {
  return [
    html("h2", {}, path || "The whole graph"),
    about && aboutText(about),
    settings.map((setting) => settingField(setting, path)),
    html("p", { class: "about-text" }, "Click a block in the diagram for its settings."),
    html(
      "div",
      { class: "row" },
      path
        ? button("Open its own file", () => act("open_graph", { name: file }))
        : button("Add an input…", askForInput),
    ),
  ];
}

function form() {
  if (!state.is_readable)
    return html("p", { class: "about-text" }, "The text gives no graph at present. Mend it, or undo.");
  const { what, name, form } = local.chosen?.box ? graph.described(local.chosen.box) : {};
  if (form) return what === "block" ? blockForm(name, form) : portForm(what, name, form);
  return graph.chosenArrow() ? arrowForm(graph.chosenArrow()) : graphForm(state.level);
}

watch(
  () => [state.level, state.is_readable, state.faults, state.scope.shown, local.chosen],
  () => refill(byId("settings"), form()),
);
watch(
  () => local.chosen,
  () => (byId("settings").scrollTop = 0),
);
