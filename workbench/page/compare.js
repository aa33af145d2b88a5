// Pinning a variant to see it against the present one, and comparing every order of the chain.

import { number } from "./axes.js";
import { button, byId, html, refill } from "./dom.js";
import { act, local, state, watch } from "./store.js";

const onChannel = (values) => values?.[Math.min(local.channel, values.length - 1)];

function metricRow({ name, unit, better, values, pinned }) {
  const [now, then] = [values, pinned].map(onChannel);
  const differs = better && now != null && then != null && number(now) !== number(then);
  const verdict = differs ? (now < then === (better === "lower") ? "better" : "worse") : "";
  return html(
    "tr",
    {},
    html(
      "th",
      { scope: "row", title: better && `${better} is better` },
      name,
      unit && html("span", { class: "muted" }, ` ${unit}`),
    ),
    state.scope.is_pinned && html("td", {}, number(then)),
    html("td", { class: verdict, title: verdict }, number(now), verdict && (verdict === "better" ? " ✓" : " ✗")),
  );
}

function metrics() {
  const { metrics, is_pinned, is_stale } = state.scope;
  if (is_stale) return html("p", { class: "hint" }, "The metrics come back once the graph has no faults.");
  const [measured, absent] = [true, false].map((hasValue) => metrics.filter(({ reason }) => !reason === hasValue));
  const headings = ["Metric", is_pinned && "Pinned", "Now"].map((text) => text && html("th", {}, text));
  return [
    measured.length > 0 &&
      html("table", {}, html("thead", {}, html("tr", {}, headings)), html("tbody", {}, measured.map(metricRow))),
    absent.length > 0 &&
      html(
        "details",
        { "data-key": "absent" },
        html("summary", { class: "hint" }, `${absent.length} not measured here`),
        absent.map(({ name, reason }) => html("p", { class: "hint" }, `${name}: ${reason}`)),
      ),
    !metrics.length &&
      state.scope.span &&
      html("p", { class: "hint" }, "There are no metrics to show. A graph declares them under 'metrics'."),
  ];
}

function orders() {
  const { report, notes = [], error, is_running, is_outdated } = state.comparison ?? {};
  return [
    html("h3", {}, "Every order of the chain"),
    html(
      "div",
      { class: "row wrapped" },
      button("Compare orders", () => act("compare_orders"), { disabled: is_running }),
      report &&
        html(
          "a",
          { class: "button primary", href: "report", target: "_blank", rel: "noopener", title: report },
          "Open report",
        ),
    ),
    error && html("p", { class: "fault" }, error),
    report && [
      is_outdated && html("p", { class: "note" }, "The graph or the recording has changed since."),
      notes.map((note) => html("p", { class: "note" }, note)),
      html("p", { class: "hint" }, `Saved as ${report}`),
    ],
  ];
}

function form() {
  const { is_pinned, pin_problem, is_live } = state.scope;
  if (is_live)
    return html("p", { class: "about-text" }, "Variants are compared on a recording or a simulation, not on a stream.");
  return [
    html(
      "div",
      { class: "row wrapped" },
      button(is_pinned ? "Pin this instead" : "Pin this version", () => act("pin", { is_pinned: true }), {
        class: is_pinned ? "" : "primary",
        "data-key": "pin",
      }),
      is_pinned && button("Unpin", () => act("pin", { is_pinned: false })),
    ),
    !is_pinned && html("p", { class: "about-text" }, "Then change the graph, and see both."),
    pin_problem && html("p", { class: "fault" }, `The pinned version can't run here. ${pin_problem}`),
    // A metric may well improve when a block fails, so the run's warnings come before it.
    state.scope.warnings
      .filter((text) => /^(Block|Output)/.test(text))
      .map((text) => html("p", { class: "note" }, text)),
    metrics(),
    orders(),
  ];
}

watch(
  () => [{ ...state.scope, span: null, generation: null }, state.comparison, local.channel],
  () => refill(byId("compare"), form()),
);
