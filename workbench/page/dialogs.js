// Dialogs and menus, and the lists of graphs and files that they show.

import { button, html, item, refill, sentence } from "./dom.js";
import { act, request, state } from "./store.js";

let loading = null;

/** The shelves of blocks and the shipped graphs. */
export const catalogue = () => (loading ??= request("catalogue"));

function shown(element) {
  element.addEventListener("close", () => element.remove());
  element.addEventListener("pointerdown", (event) => {
    const { left, right, top, bottom } = element.getBoundingClientRect();
    if (event.clientX < left || event.clientX > right || event.clientY < top || event.clientY > bottom) element.close();
  });
  document.body.append(element);
  element.showModal();
  return element;
}

/** `fill` gets a function that closes the dialog, and gives its content. */
export function dialog(title, fill) {
  const close = () => element.close();
  const closer = button("×", close, { class: "quiet", "aria-label": "Close" });
  const heading = html("div", { class: "row" }, html("h2", { class: "spacer" }, title), closer);
  const element = html("dialog", { "aria-label": title }, heading, fill(close));
  return shown(element);
}

/** Resolves to the value of the `[label, value]` that is picked, or to undefined. A lone one needs no asking. */
export function pick(title, choices, { clientX, clientY }) {
  if (choices.length < 2) return Promise.resolve(choices[0]?.[1]);
  return new Promise((resolve) => {
    const items = choices.map(([label, value]) => item(label, "", () => (resolve(value), menu.close())));
    const menu = shown(html("dialog", { class: "menu", onclose: () => resolve() }, html("h3", {}, title), items));
    menu.style.left = `${Math.min(clientX, innerWidth - menu.offsetWidth - 8)}px`;
    menu.style.top = `${Math.min(clientY, innerHeight - menu.offsetHeight - 8)}px`;
  });
}

/** Asks for a text, and then for the action `name` with the values that `valuesOf` makes of it. */
export function ask({ title, hint, value = "", confirm, name, valuesOf }) {
  dialog(title, (close) => {
    const input = html("input", { value, "aria-label": title, autofocus: true, required: true, spellcheck: "false" });
    const refusal = html("p", { class: "fault", hidden: true });
    const refuse = (reason) => Object.assign(refusal, { textContent: sentence(reason), hidden: false });
    const onsubmit = async (event) => {
      event.preventDefault();
      if (await act(name, valuesOf(input.value), { onrefusal: refuse })) close();
    };
    input.addEventListener("focus", () => input.select(), { once: true });
    const row = html("div", { class: "row" }, input, html("button", { class: "primary" }, confirm));
    return html("form", { onsubmit }, html("p", { class: "hint" }, hint), row, refusal);
  });
}

/** A list of the folder's files that `accepts` takes, and of its folders, which can be entered. */
function fileList({ accepts, onpick, onfolder }) {
  const list = html("div");
  async function enter(folder) {
    const { entries = [], left_out, error } = await request("files", { folder });
    const parent = folder.includes("/") ? folder.replace(/\/[^/]*$/, "") : ".";
    const usable = entries.filter((entry) => entry.is_folder || accepts(entry.name));
    const hadFocus = list.contains(document.activeElement);
    refill(
      list,
      folder !== "." && item(`↑ ${folder}`, "", () => enter(parent)),
      onfolder && item("All the recordings in this folder", "", () => onfolder(folder)),
      usable.map(({ name, path, is_folder }) =>
        item(is_folder ? `${name}/` : name, "", () => (is_folder ? enter(path) : onpick(path))),
      ),
      !usable.length && html("p", { class: "hint" }, error ?? "There are none here."),
      left_out && html("p", { class: "hint" }, `${left_out} more are not listed.`),
    );
    if (hadFocus) list.querySelector("button")?.focus();
  }
  enter(".");
  return list;
}

export const isYaml = (name) => /\.ya?ml$/i.test(name);

/** Asks for a file that `accepts` takes, or a folder if `orFolder`, and then for the action `name` with its path. */
export function askForFile({ title, name, accepts, orFolder = false }) {
  dialog(title, (close) => {
    const open = (path) => (close(), act(name, { path }));
    const hint = `Only files under ${state.folder} are listed. For others, name them after 'sigloom open'.`;
    const list = fileList({ accepts, onpick: open, onfolder: orFolder && open });
    return [html("p", { class: "hint" }, hint), html("div", { class: "list" }, list)];
  });
}

export function graphChooser(close = () => {}) {
  const open = (name) => (close(), act("open_graph", { name }));
  const search = html("input", {
    type: "search",
    placeholder: "Search the shipped graphs",
    "aria-label": "Search graphs",
    autofocus: true,
  });
  const own = html(
    "div",
    {},
    state.unsaved.length > 0 && html("h3", {}, "With unsaved changes"),
    state.unsaved.map((name) => item(name, "", () => open(name))),
    html("h3", {}, "In this folder"),
    fileList({ accepts: isYaml, onpick: open }),
  );
  const shipped = html("div");
  async function list() {
    const { graphs } = await catalogue();
    const words = search.value.toLowerCase().split(/\s+/);
    const found = graphs.filter((graph) =>
      words.every((word) => `${graph.use} ${graph.summary}`.toLowerCase().includes(word)),
    );
    const isRecipe = (graph) => graph.use.startsWith("recipes/");
    const isPart = (graph) => /^(parts|examples)\//.test(graph.use);
    const groups = {
      "Recipes: the best that we know": found.filter(isRecipe),
      "Figures: as their sources describe them": found.filter((graph) => !isRecipe(graph) && !isPart(graph)),
      "Parts and simulations": found.filter(isPart),
    };
    own.hidden = Boolean(search.value);
    const sections = Object.entries(groups).filter(([, members]) => members.length);
    refill(
      shipped,
      sections.map(([title, members]) => [
        html("h3", {}, title),
        members.map(({ use, summary }) => item(use, summary, () => open(use))),
      ]),
      !found.length && html("p", { class: "hint" }, "No graph has those words."),
    );
  }
  search.addEventListener("input", list);
  search.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault(); // or the key would press the button that gets the focus back
    shipped.querySelector("button")?.click();
  });
  list();
  return [
    html(
      "div",
      { class: "row" },
      search,
      button("New graph", () => open(null)),
    ),
    html("div", { class: "list" }, own, shipped),
  ];
}
