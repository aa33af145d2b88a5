// Painting traces on a canvas. A lane is `{context, left, right, top, bottom, x}`, where `x` places a time.

import { number, roundStep, ticks, time, timeStep } from "./axes.js";

/** The pixels left of the lanes, for the vertical axes, and right of them. */
export const [GUTTER, MARGIN] = [58, 10];

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/** Clears a canvas, sized for the screen's own pixels, and gives it as one lane on the axis of `view`. */
export function cleared(canvas, view) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [Math.round(width * devicePixelRatio), Math.round(height * devicePixelRatio)];
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = `11px ${getComputedStyle(canvas).fontFamily}`;
  context.textBaseline = "middle";
  const [left, right] = [GUTTER, width - MARGIN];
  return {
    context,
    left,
    right,
    top: 0,
    bottom: height,
    x: (seconds) => left + ((seconds - view.start) / view.span) * (right - left),
  };
}

export function within({ context, left, right, top, bottom }, paint) {
  context.save();
  context.beginPath();
  context.rect(left, top, right - left, bottom - top);
  context.clip();
  paint();
  context.restore();
}

export function fill({ context }, ink, alpha, left, top, width, height) {
  Object.assign(context, { fillStyle: ink, globalAlpha: alpha });
  context.fillRect(left, top, width, height);
  context.globalAlpha = 1;
}

/** A band of the lane's height between two times, at least a pixel wide. */
export function band(lane, ink, alpha, start, end, height = lane.bottom - lane.top) {
  const [from, to] = [start, end].map((seconds) => Math.min(lane.right + 2, Math.max(lane.left - 2, lane.x(seconds))));
  fill(lane, ink, alpha, to - from < 1 ? Math.round(from - 0.5) : from, lane.top, Math.max(1, to - from), height);
}

export function write(lane, text, x, y, { ink = "muted", align = "left", isBacked = false } = {}) {
  const width = lane.context.measureText(text).width;
  if (isBacked) fill(lane, colour("background"), 0.85, x - 3 - (align === "right" ? width : 0), y - 7, width + 6, 14);
  Object.assign(lane.context, { fillStyle: colour(ink), textAlign: align });
  lane.context.fillText(text, x, y);
  return width;
}

function extent(lists) {
  let [low, high] = [Infinity, -Infinity];
  for (const values of lists)
    for (const value of values) if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (low > high) return [-1, 1];
  const room = (high - low) * 0.06 || Math.abs(high) * 0.1 || 1;
  return [low - room, high + room];
}

/** Draws a vertical axis, and gives the function that places a value on it. */
function verticalAxis(lane, [low, high], isLog = false) {
  const y = (value) => lane.bottom - ((value - low) / (high - low)) * (lane.bottom - lane.top);
  const step = roundStep((high - low) * Math.min(0.2, 22 / (lane.bottom - lane.top)));
  let lastLabel = Infinity;
  for (const tick of ticks(low, high, isLog ? Math.max(1, step) : step)) {
    fill(lane, colour("line"), 0.6, lane.left, Math.round(y(tick)), lane.right - lane.left, 1);
    if (y(tick) < lane.top + 5 || y(tick) > Math.min(lane.bottom - 5, lastLabel - 12)) continue;
    write(lane, number(isLog ? 10 ** tick : tick, 6), lane.left - 6, y(tick), { align: "right" });
    lastLabel = y(tick);
  }
  return y;
}

/** Each point is `[x, y]`, or null where the line breaks. */
function stroke({ context }, ink, points, hasDots = false) {
  Object.assign(context, { strokeStyle: ink, fillStyle: ink, lineWidth: 1, lineJoin: "bevel" });
  context.beginPath();
  points.forEach((point, index) => {
    if (!point) return;
    const isAlone = !points[index - 1] && !points[index + 1];
    if (hasDots || isAlone) context.fillRect(point[0] - 1.5, point[1] - 1.5, 3, 3);
    context[points[index - 1] ? "lineTo" : "moveTo"](...point);
  });
  context.stroke();
}

function samples(lane, { start, step, least, greatest, is_thinned }, y, ink) {
  const x = (index) => lane.x(start + (index + (is_thinned ? 0.5 : 0)) * step);
  const points = least.map((value, index) => (value === null ? null : [x(index), y((value + greatest[index]) / 2)]));
  if (!is_thinned) return stroke(lane, ink, points, x(1) - x(0) > 6);
  // Each bin is a bar from its least to its greatest value, which reaches its neighbour's.
  lane.context.fillStyle = ink;
  least.forEach((value, index) => {
    if (value === null) return;
    const [top, bottom] = [
      y(Math.max(greatest[index], least[index - 1] ?? value)),
      y(Math.min(value, greatest[index - 1] ?? value)),
    ];
    const left = Math.round(x(index - 0.5));
    lane.context.fillRect(left, top - 0.5, Math.max(1, Math.round(x(index + 0.5)) - left), bottom - top + 1);
  });
}

/** Calls `paint` with the start and end of each unbroken run of the bins that are listed. */
function inRuns({ start, step }, bins, paint) {
  let first = 0;
  bins.forEach((bin, place) => {
    if (bins[place + 1] === bin + 1) return;
    paint(start + bins[first] * step, start + (bin + 1) * step);
    first = place + 1;
  });
}

export function signal(lane, trace, { hasAxis = true } = {}) {
  const pinned = trace.pinned?.form === "signal" ? trace.pinned : null;
  const [low, high] = extent([trace, pinned].filter(Boolean).flatMap((each) => [each.least, each.greatest]));
  const y = hasAxis
    ? verticalAxis(lane, [low, high])
    : (value) => lane.bottom - ((value - low) / (high - low)) * (lane.bottom - lane.top);
  within(lane, () => {
    inRuns(trace, trace.gaps, (start, end) => band({ ...lane, top: lane.bottom - 3 }, colour("gap"), 0.8, start, end));
    if (pinned) samples(lane, pinned, y, colour("pinned"));
    samples(lane, trace, y, colour(hasAxis ? "main" : "neutral"));
  });
}

export function curve(lane, trace) {
  const curves = [
    [trace.pinned, "pinned"],
    [trace, "main"],
  ].filter(([each]) => each?.form === "curve");
  const scaled = (each) => each.y.map((value) => (!trace.is_log ? value : value > 0 ? Math.log10(value) : null));
  const [low, high] = extent(curves.map(([each]) => scaled(each)));
  const plot = { ...lane, bottom: lane.bottom - 14 };
  const y = verticalAxis(plot, [trace.is_log ? Math.max(low, high - 10) : low, high], trace.is_log);
  const [first, last] = [trace.x[0], trace.x.at(-1)];
  // A spectrum's frequencies are logarithmic, since the mains and the heart lie in its first few hundredths.
  const along = trace.is_log ? (value) => Math.log(Math.max(value, trace.x[1])) : (value) => value;
  const x = (value) =>
    lane.left + ((along(value) - along(first)) / (along(last) - along(first) || 1)) * (lane.right - lane.left);
  const decades = ticks(-3, 7, 1).flatMap((power) => [1, 2, 5].map((factor) => factor * 10 ** power));
  for (const tick of trace.is_log
    ? decades.filter((each) => each > trace.x[1] && each < last)
    : ticks(first, last, roundStep(Math.abs(last - first) / 8))) {
    fill(lane, colour("line"), 0.6, Math.round(x(tick)), plot.top, 1, plot.bottom - plot.top);
    if (x(tick) < lane.right - 24)
      write(lane, `${number(tick)} ${trace.x_unit}`, x(tick), lane.bottom - 6, { align: "center" });
  }
  within(plot, () => {
    for (const [each, ink] of curves) {
      stroke(
        plot,
        colour(ink),
        scaled(each).map((value, index) =>
          value === null || (trace.is_log && !index) ? null : [x(each.x[index]), y(value)],
        ),
      );
    }
  });
}

export function frames(lane, { start, step, values, axis }) {
  const [low, high] = extent(values);
  const [ink, height] = [colour("main"), (lane.bottom - lane.top) / (values[0]?.length ?? 1)];
  within(lane, () =>
    values.forEach((frame, index) =>
      frame.forEach((value, place) => {
        const strip = { ...lane, top: lane.bottom - (place + 1) * height };
        if (value !== null)
          band(strip, ink, (value - low) / (high - low), start + index * step, start + (index + 1) * step, height);
      }),
    ),
  );
  axis.ends.forEach((end, index) =>
    write(lane, `${number(end)} ${axis.unit}`, lane.left - 6, index ? lane.top + 7 : lane.bottom - 7, {
      align: "right",
    }),
  );
}

/** The cells of a table without times, or a single number, flowing like words. */
export function values(lane, { rows, pinned }) {
  let y = lane.top + 16;
  for (const [row, ink] of [
    ...rows.map((each) => [each, "ink"]),
    ...(pinned?.rows ?? []).map((each) => [each, "pinned"]),
  ]) {
    let x = Infinity;
    for (const [name, cell] of Object.entries(row)) {
      if (x + lane.context.measureText(`${name} ${cell}`).width > lane.right) [x, y] = [lane.left + 5, y + 15];
      if (y > lane.bottom) return;
      x += write(lane, name, x, y) + 5;
      x += write(lane, cell, x, y, { ink }) + 18;
    }
  }
}

/** A mask shades where it is false. */
export function mask(lane, trace, ink) {
  const falseIn = (flags) => flags.flatMap((flag, index) => (flag ? [] : [index]));
  inRuns(trace, falseIn(trace.least), (start, end) => band(lane, ink, 0.07, start, end));
  inRuns(trace, falseIn(trace.greatest), (start, end) => band(lane, ink, 0.07, start, end));
}

/** Events are lines, and rows with an end are bands. `level` stacks the strips at the top of several wires' marks. */
export function rows(lane, trace, ink, level) {
  const strip = { ...lane, top: lane.top + 5 * level };
  const [isDense, faulty] = [trace.count > 150, colour("fault")];
  trace.starts.forEach((start, index) => {
    const [end, own] = [trace.ends[index], trace.is_bad[index] ? faulty : ink];
    if (!isDense) band(lane, own, end > start ? 0.1 : trace.is_added[index] ? 1 : 0.25, start, end);
    band(strip, own, 0.9, start, end, 4);
    if (end === start && !isDense) fill(lane, own, 0.9, Math.round(lane.x(start) - 2.5), strip.top, 5, 4);
    if (trace.is_added[index]) write(lane, "added", lane.x(start) + 4, lane.bottom - 9, { isBacked: true });
  });
  const low = { ...lane, top: lane.bottom - 4 };
  trace.pinned?.starts?.forEach((start, index) => band(low, colour("pinned"), 1, start, trace.pinned.ends[index]));
}

export function timeAxis(lane, view) {
  const step = timeStep((view.span * 100) / (lane.right - lane.left));
  fill(lane, colour("line"), 1, lane.left, 0, lane.right - lane.left, 1);
  for (const tick of ticks(view.start, view.start + view.span, step)) {
    fill(lane, colour("neutral"), 1, Math.round(lane.x(tick)), 0, 1, 4);
    if (lane.x(tick) < lane.right - 16)
      write(lane, time(tick, step, view.start + view.span >= 120), lane.x(tick), 12, { align: "center" });
  }
}
