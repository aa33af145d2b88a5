// Finding a block, reading its help, and adding it.

import { carry } from "./diagram.js";
import { catalogue } from "./dialogs.js";
import { button, byId, html, item, refill, withCode } from "./dom.js";
import { addBlock } from "./graph.js";

const search = byId("block-search");
let [shelves, uses] = [[], {}];
let explained = null;

function entry(block) {
  const { use, summary, about, inputs, parameters } = block;
  const explain = () => {
    explained = explained === use ? null : use;
    list();
  };
  const onpointerdown = (event) => carry(event, use, { ondrop: (arrow) => addBlock(use, arrow) });
  const facts = [
    about
      .split("\n\n")
      .slice(1)
      .join("\n\n")
      .replace(/(?<!\n)\n(?![\n ])/g, " "),
    `Inputs: ${inputs.join(", ") || "none"}.`,
    parameters.length && `Settings: ${parameters.join(", ")}.`,
  ];
  return [
    html(
      "div",
      { class: "row" },
      item(use, withCode(summary), explain, {
        onpointerdown,
        "aria-expanded": explained === use,
        title: "Click for help, or drag it onto a wire",
      }),
      button("Add", () => addBlock(use), {
        "aria-label": `Add ${use}`,
        "data-key": `add ${use}`,
        title: "After the chosen block, or else at the end",
      }),
    ),
    explained === use && html("p", { class: "help about-text" }, withCode(facts.filter(Boolean).join("\n"))),
  ];
}

/** Blocks with every word, those with the words in their own or their shelf's name first. */
function found() {
  const plain = (text) => text.toLowerCase().replace(/[-_]/g, "");
  const words = plain(search.value).split(/\s+/).filter(Boolean);
  const holds = (text) => words.every((word) => plain(text).includes(word));
  const rank = ({ use, summary, about, shelf }) =>
    [
      plain(use) === words.join(""),
      holds(`${use} ${shelf}`),
      holds(`${use} ${summary}`),
      holds(`${use} ${about}`),
    ].indexOf(true);
  const blocks = shelves.flatMap(({ title, blocks }) => blocks.map((block) => ({ ...block, shelf: title })));
  return blocks
    .filter((block) => rank(block) >= 0)
    .sort((one, other) => rank(one) - rank(other) || (uses[other.use] ?? 0) - (uses[one.use] ?? 0));
}

function list() {
  const shelved = ({ title, blocks }) =>
    html("details", { "data-key": `shelf ${title}` }, html("summary", {}, title), blocks.map(entry));
  const results = search.value.trim() ? found().map(entry) : shelves.map(shelved);
  refill(byId("shelves"), results.length ? results : html("p", { class: "hint" }, "No block has those words."));
}

search.addEventListener("input", list);
search.addEventListener(
  "keydown",
  (event) => event.key === "Enter" && search.value.trim() && found()[0] && addBlock(found()[0].use),
);
catalogue().then((answer) => {
  ({ shelves, uses } = answer);
  list();
});
