// Building elements. Text always enters the page as text, never as markup.

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else if (name.startsWith("aria-") && value != null) element.setAttribute(name, value);
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(Infinity).filter((child) => child);

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const button = (label, onclick, attributes = {}) =>
  html(
    "button",
    { type: "button", onclick, "data-key": typeof label === "string" ? label : null, ...attributes },
    label,
  );

/** A line of a list, with smaller text beneath it. */
export const item = (title, detail, onclick, attributes = {}) =>
  button([title, detail && html("small", {}, detail)], onclick, { class: "item", "data-key": title, ...attributes });

/** Each option is a value, or a value and its label. */
export function select(options, chosen, onpick, attributes = {}) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  const elements = pairs.map(([value, label]) => html("option", { value, selected: value === chosen }, label));
  return html("select", { onchange: (event) => onpick(event.target.value), ...attributes }, elements);
}

/** A labelled control of a form. */
export function field(label, control, ...beneath) {
  control.setAttribute("aria-label", label);
  control.dataset.key ??= `field ${label}`;
  return html("div", { class: "field" }, html("span", {}, label), control, beneath);
}

/** Replaces what an element holds. The control that had the focus, known by its `data-key`, keeps it and its text. */
export function refill(element, ...children) {
  const active = element.contains(document.activeElement) ? document.activeElement : null;
  const typed = active?.tagName === "INPUT" && active.value !== active.defaultValue ? active.value : null;
  const caret = [active?.selectionStart, active?.selectionEnd];
  const opened = new Set([...element.querySelectorAll("details[open]")].map((each) => each.dataset.key));
  // Removing a text field that was typed in would count as finishing it.
  active?.addEventListener("change", (event) => event.stopImmediatePropagation(), { capture: true });
  element.replaceChildren(...present(children));
  for (const each of element.querySelectorAll("details[data-key]")) each.open ||= opened.has(each.dataset.key);
  const again = active?.dataset.key && keyed(element, active.dataset.key);
  if (!again) return;
  again.focus({ preventScroll: true });
  if (typed !== null && !active.dataset.sent) again.value = typed;
  if (caret[0] != null) again.setSelectionRange?.(...caret);
}

export const keyed = (element, key) =>
  [...element.querySelectorAll("[data-key]")].find((each) => each.dataset.key === key);

/** A text field that gives its value on Enter, or when it is left. */
export function textField(value, onfinish, attributes = {}) {
  const finish = ({ target }) => {
    if (target.value === target.defaultValue || target.dataset.sent === `=${target.value}`) return;
    target.dataset.sent = `=${target.value}`;
    onfinish(target.value);
  };
  const input = html("input", { value, spellcheck: "false", autocomplete: "off", ...attributes });
  input.addEventListener("input", () => delete input.dataset.sent);
  input.addEventListener("change", finish);
  input.addEventListener("keydown", (event) => event.key === "Enter" && finish(event));
  input.addEventListener("blur", (event) => queueMicrotask(() => input.isConnected && finish(event)));
  return input;
}

/** Follows a press. It becomes a drag once the pointer has moved a little, and is otherwise a click. */
export function follow(down, { move, drop, click, end }) {
  if (down.button !== 0) return;
  const listening = new AbortController();
  let isDrag = false;
  const listen = (type, listener) => window.addEventListener(type, listener, { signal: listening.signal });
  const stop = () => {
    listening.abort();
    document.body.classList.remove("dragging");
    end?.();
  };
  listen("pointermove", (event) => {
    isDrag ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > 4;
    document.body.classList.toggle("dragging", isDrag);
    if (isDrag) move?.(event);
  });
  listen("pointerup", (event) => {
    (isDrag ? drop : click)?.(event);
    stop();
  });
  listen("pointercancel", stop);
  listen("keydown", (event) => event.key === "Escape" && stop());
}

export const isTyping = (event) => event.target.matches?.("input:not([type=checkbox]), textarea, select") ?? false;

export function toast(text, isFault = false) {
  const element = html("p", { class: isFault ? "fault" : "", onclick: () => element.remove() }, sentence(text));
  byId("toasts").replaceChildren(element);
  setTimeout(() => element.remove(), 2500 + 60 * text.length);
}

/** The engine's faults start with a small letter, since they usually follow a place. */
export const sentence = (text) =>
  text.replace(
    /^(the|there|this|these|block|input|nothing|parameter|stage|a|in|no) /gm,
    (word) => word[0].toUpperCase() + word.slice(1),
  );

/** Help marks names with backticks. */
export const withCode = (text) => text.split("`").map((part, index) => (index % 2 ? html("code", {}, part) : part));

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
