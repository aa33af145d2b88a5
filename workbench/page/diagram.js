// The diagram: drawing the server's picture, and moving and wiring blocks by pointer and by key.

import { pick } from "./dialogs.js";
import { button, byId, follow, html, refill, svg } from "./dom.js";
import * as graph from "./graph.js";
import { change, local, state, watch } from "./store.js";

const diagram = byId("diagram");
const scene = byId("scene");
/** Below the first scale the text can't be read, so a wide diagram is first shown only in part. */
const [LEGIBLE, LARGEST_FIT] = [0.72, 1.25];
/** How near to a wire, in pixels, a block must be dropped. */
const NEAR = 45;
const camera = { x: 0, y: 0, scale: 1, isOwn: false };
const elements = new Map();

function aim(changes) {
  if (!state?.level) return;
  Object.assign(camera, changes);
  scene.setAttribute("transform", `translate(${camera.x} ${camera.y}) scale(${camera.scale})`);
  const [left, top, right, bottom] = state.level.picture.rect.map((edge) => edge * camera.scale);
  const isCut =
    Math.min(
      camera.x + left,
      camera.y + top,
      diagram.clientWidth - camera.x - right,
      diagram.clientHeight - camera.y - bottom,
    ) < 0;
  byId("diagram-more").hidden = !isCut;
}

function fit(least = LEGIBLE) {
  if (!state?.level) return;
  const [left, top, right, bottom] = state.level.picture.rect;
  const [width, height, margin] = [diagram.clientWidth, diagram.clientHeight, 14];
  const whole = Math.min((width - 2 * margin) / (right - left), (height - 2 * margin) / (bottom - top), LARGEST_FIT);
  const scale = Math.max(whole, least);
  const start = (room, from, to) => Math.max(margin, (room - scale * (to - from)) / 2) - scale * from;
  aim({ scale, x: start(width, left, right), y: start(height, top, bottom), isOwn: least !== LEGIBLE });
}

function zoom(factor, x = diagram.clientWidth / 2, y = diagram.clientHeight / 2) {
  const scale = Math.min(3, Math.max(0.1, camera.scale * factor));
  const kept = scale / camera.scale;
  aim({ scale, x: x - (x - camera.x) * kept, y: y - (y - camera.y) * kept, isOwn: true });
}

function reveal(element) {
  const [inner, outer] = [element.getBoundingClientRect(), diagram.getBoundingClientRect()];
  const shift = (low, high) => Math.max(0, outer[low] + 8 - inner[low]) + Math.min(0, outer[high] - 8 - inner[high]);
  const [dx, dy] = [shift("left", "right"), shift("top", "bottom")];
  if (dx || dy) aim({ x: camera.x + dx, y: camera.y + dy, isOwn: true });
}

const inScene = ({ clientX, clientY }) =>
  new DOMPoint(clientX, clientY).matrixTransform(scene.getScreenCTM().inverse());
const shape = ({ tag, text, ...attributes }) => svg(tag, attributes, text);

function boxElement({ key, rect: [left, top, right, bottom], shapes }) {
  const { what, name, form } = graph.described(key);
  const faults = what === "block" ? graph.faultsIn(key) : [];
  const classes = ["box", faults.length && "faulty", form && what === "block" && (!form.is_on || form.when) && "off"];
  const tip = faults.length
    ? faults.map((fault) => fault.message).join("\n")
    : form?.graph
      ? "Double-click to open it."
      : "";
  const start = { x: right + (what === "block" ? 0 : 3), y: (top + bottom) / 2 };
  const canWire = !state.level.path && graph.outputsOf(key).length > 0;
  const onpointerdown = (event) => (event.stopPropagation(), dragWire(event, key, start));
  return svg(
    "g",
    {
      class: classes.filter(Boolean).join(" "),
      "data-key": key,
      role: "button",
      tabindex: -1,
      "aria-label": `${what} ${name}`,
      onpointerdown: (event) => pressBox(event, key),
      ondblclick: () => enter(key),
      onkeydown: (event) => boxKey(event, key),
    },
    tip && svg("title", {}, tip),
    svg("rect", { class: "halo", x: left - 3, y: top - 3, width: right - left + 6, height: bottom - top + 6, rx: 4 }),
    svg("g", { class: "look" }, shapes.map(shape)),
    faults.length > 0 && [
      svg("circle", { class: "warning", cx: right, cy: top, r: 8 }),
      svg("text", { x: right, y: top + 4 }, "!"),
    ],
    canWire &&
      svg(
        "circle",
        { class: "handle", cx: start.x, cy: start.y, r: 4.5, onpointerdown },
        svg("title", {}, "Drag to a block to wire it."),
      ),
  );
}

function arrowElement(arrow) {
  const onpointerdown = (event) => {
    event.stopPropagation();
    pan(event, () => {
      graph.choose({ arrow: arrow.reader });
      graph.show(graph.shownAs(arrow));
    });
  };
  return svg(
    "g",
    { class: "arrow", "data-key": arrow.reader.join(" "), tabindex: -1, onpointerdown },
    svg("title", {}, `${graph.wireLabel(arrow.wire)}, into ${arrow.reader[1]}. Click to see it.`),
    svg("polyline", { class: "halo", points: arrow.shapes[0].points }),
    arrow.shapes.map(shape),
  );
}

function draw() {
  const { boxes, arrows } = state.level?.picture ?? { boxes: [], arrows: [] };
  elements.clear();
  for (const arrow of arrows) elements.set(arrow, arrowElement(arrow));
  for (const box of boxes) elements.set(box, boxElement(box));
  refill(scene, [...elements.values()]);
  if (!camera.isOwn) fit();
  mark();
}

function mark() {
  const boxes = [...scene.querySelectorAll(".box")];
  for (const [{ key, reader, wire }, element] of elements) {
    element.classList.toggle(
      "chosen",
      key ? key === local.chosen?.box : graph.isSameReader(reader, local.chosen?.arrow),
    );
    if (reader) element.classList.toggle("shown", state.scope.shown.includes(graph.shownAs({ wire, reader })));
  }
  // Only one box is a stop of the tab key.
  const stop = scene.querySelector(".box.chosen") ?? boxes[0];
  for (const box of boxes) box.setAttribute("tabindex", box === stop ? 0 : -1);
}

function highlight(target) {
  for (const [thing, element] of elements) element.classList.toggle("target", thing === target);
}

function pan(down, click) {
  const { x, y } = camera;
  const move = (event) =>
    aim({ x: x + event.clientX - down.clientX, y: y + event.clientY - down.clientY, isOwn: true });
  follow(down, { move, click });
}

function isOver(event) {
  const { left, right, top, bottom } = diagram.getBoundingClientRect();
  return event.clientX > left && event.clientX < right && event.clientY > top && event.clientY < bottom;
}

function nearestArrow(event, except) {
  const { x, y } = inScene(event);
  let [nearest, least] = [null, NEAR / camera.scale];
  for (const [arrow, element] of isOver(event) ? elements : []) {
    if (!arrow.reader || arrow.tail === except || arrow.reader[0] === except) continue;
    const points = [...element.querySelector(".halo").points];
    points.slice(1).forEach((to, index) => {
      const from = points[index];
      const outside = (value, one, other) => Math.max(0, Math.min(one, other) - value, value - Math.max(one, other));
      const distance = Math.hypot(outside(x, from.x, to.x), outside(y, from.y, to.y));
      if (distance < least) [nearest, least] = [arrow, distance];
    });
  }
  return nearest;
}

/** Carries a block by its name. `ondrop` gets the arrow that it lands on, or null if that is the bare diagram. */
export function carry(down, label, { except, ondrop, click }) {
  const ghost = html("div", { class: "ghost" }, label);
  follow(down, {
    click,
    move(event) {
      document.body.append(ghost);
      Object.assign(ghost.style, { left: `${event.clientX + 10}px`, top: `${event.clientY + 12}px` });
      highlight(nearestArrow(event, except));
    },
    drop: (event) => isOver(event) && ondrop(nearestArrow(event, except)),
    end: () => (ghost.remove(), highlight(null)),
  });
}

function pressBox(down, key) {
  const { what, name, form } = graph.described(key);
  down.stopPropagation();
  if (what !== "block") return pan(down, () => (graph.choose({ box: key }), form && graph.show(form.wire)));
  graph.choose({ box: key });
  carry(down, form?.name ?? name, {
    except: key,
    ondrop: (arrow) => arrow && change("move", { block: key, before: arrow.reader }),
  });
}

function boxAt(event) {
  const { x, y } = inScene(event);
  const holds = ([left, top, right, bottom]) => x > left - 8 && x < right + 8 && y > top - 8 && y < bottom + 8;
  return [...elements.keys()].find(({ rect }) => rect && holds(rect));
}

function dragWire(down, key, start) {
  const rubber = svg("line", { class: "rubber", x1: start.x, y1: start.y });
  follow(down, {
    click: () => (graph.choose({ box: key }), graph.show(graph.outputsOf(key)[0].wire)),
    move(event) {
      const { x, y } = inScene(event);
      rubber.setAttribute("x2", x);
      rubber.setAttribute("y2", y);
      scene.append(rubber);
      highlight(boxAt(event));
    },
    drop: (event) => isOver(event) && connect(key, boxAt(event)?.key, event),
    end: () => (rubber.remove(), highlight(null)),
  });
}

/** With no `head`, the wire was dropped on the bare diagram. */
async function connect(tail, head, place) {
  if (head === tail) return;
  const outputs = graph.outputsOf(tail).map(({ name, kind, wire }) => [kind ? `${name} (${kind})` : name, wire]);
  const wire = await pick("From which output?", outputs, place);
  if (!wire) return;
  if (!head) {
    const choices = [
      ["Show it", graph.show],
      ["Make it an output", graph.askForOutput],
    ];
    return (await pick(graph.wireLabel(wire), choices, place))?.(wire);
  }
  const { what, name, form } = graph.described(head);
  const ports =
    what === "output"
      ? [[name, [graph.OUTPUTS, name, 0]]]
      : (form?.ports ?? []).map((port) => [
          `${port.name} (${port.kinds[0]})`,
          [head, port.name, port.takes_many ? port.wires.length : 0],
        ]);
  const reader = await pick("Into which input?", ports, place);
  if (reader) change("connect", { reader, wire });
}

function enter(key) {
  const { what, form } = graph.described(key);
  if (form?.graph) graph.openLevel(key).then(() => scene.querySelector(".box")?.focus({ preventScroll: true }));
  else if (form) graph.show(what === "block" ? form.outputs[0]?.wire : form.wire);
}

function boxKey(event, key) {
  const direction = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }[event.key];
  const { what, form } = graph.described(key);
  if (direction && event.shiftKey && what === "block") graph.step(key, direction);
  else if (direction) {
    const boxes = [...elements.keys()]
      .filter((box) => box.key)
      .sort((one, other) => one.rect[0] - other.rect[0] || one.rect[1] - other.rect[1]);
    const next = boxes[boxes.findIndex((box) => box.key === key) + direction];
    if (!next) return;
    graph.choose({ box: next.key });
    elements.get(next).focus({ preventScroll: true });
  } else if (event.key === "Enter") (graph.choose({ box: key }), enter(key));
  else if (event.key === " " && what === "block") change("switch", { block: key, is_on: !form.is_on });
  else return;
  event.preventDefault();
}

diagram.addEventListener("keydown", (event) => {
  if (event.key === "Delete" || event.key === "Backspace") graph.removeChosen();
  if (event.key === "Escape" && !local.chosen && state.level.path)
    graph.openLevel(state.level.path.replace(/\.?[^.]*$/, ""));
  else if (event.key === "Escape") graph.choose(null);
});
diagram.addEventListener("pointerdown", (event) => pan(event, () => graph.choose(null)));
diagram.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    const { left, top } = diagram.getBoundingClientRect();
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) aim({ x: camera.x - event.deltaX, isOwn: true });
    else zoom(Math.exp(-event.deltaY / 600), event.clientX - left, event.clientY - top);
  },
  { passive: false },
);
byId("diagram-in").onclick = () => zoom(1.25);
byId("diagram-out").onclick = () => zoom(0.8);
byId("diagram-fit").onclick = () => fit(0);
new ResizeObserver(() => camera.isOwn || fit()).observe(diagram);

watch(
  () => [state.document.file, state.level?.path],
  () => {
    camera.isOwn = false;
    const names = state.level?.path ? state.level.path.split(".") : [];
    const crumb = (label, depth) =>
      button(label, () => graph.openLevel(names.slice(0, depth).join(".")), { class: "quiet" });
    refill(
      byId("levels"),
      crumb(names.length ? "← Whole graph" : "Diagram", 0),
      names.map((name, index) => ["›", crumb(name, index + 1)]),
    );
    byId("diagram-hint").textContent = names.length
      ? "Inside a sub-graph. What you set, reorder or switch off here is written into your own file."
      : "Click a wire to see it. Drag a block onto a wire to move it. Drag from a dot to wire.";
  },
);
watch(() => [state.level, state.faults], draw);
watch(
  () => state.is_readable,
  () => diagram.classList.toggle("outdated", !state.is_readable),
);
watch(() => [local.chosen, state.scope.shown], mark);
watch(
  () => local.chosen?.box,
  () => {
    const chosen = scene.querySelector(".box.chosen");
    if (chosen && !chosen.matches(":hover")) reveal(chosen);
  },
);
