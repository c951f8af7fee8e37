// The top of a link's page: the verdict, the few figures behind it, and warnings.

import { fill, html, part } from "./dom.js";
import { count, duration, percent, rate, rateAtLeast, size } from "./format.js";
import { badge, hashOf, signs } from "./words.js";

/** Warnings that the label or the verdict gives in full. */
const saidAlready = ["demo", "down"];

/** @type {(detail: Detail, goal: Goal, outdated: boolean) => void} */
export function showSummary({ row, link, goals }, goal, outdated) {
  const warnings = (link.warnings ?? []).filter((_, i) => !saidAlready.includes(link.warning_codes?.[i] ?? ""));
  const staleness = row.stale_seconds > 0 ? `Not updated for ${duration(row.stale_seconds)}. ` : "";
  part("summary").className = `card ${row.standing.tone}`;
  fill(part("summary"),
    html("div", { class: "heading" },
      html("h1", { class: "name" }, link.name),
      badge(row.standing),
      alertNote(goal),
      row.generated && html("small", { class: "generated" }, "Demo: generated traffic, not a real link"),
      link.source.backend === "replay" && html("small", { class: "generated" }, "Replayed from a file")),
    html("p", { class: "verdict" }, outdated && html("b", {}, `${staleness}Last known: `), link.verdict),
    html("dl", { class: "tiles" }, delayTile(link, goal, row.standing.tone), loadTile(link), burstTile(goal), capacityTile(link, goal), forecastTile(link, goal)),
    warnings.length > 0 && html("ul", { class: "warnings", "aria-label": "Warnings" }, ...warnings.map((text) => html("li", {}, text))));

  part("goals").hidden = goals.length < 2;
  fill(part("goals"), ...goals.map((each) =>
    html("a", { href: hashOf({ link: link.name, target: each.name }), "aria-current": String(each === goal) },
      `${signs[outdated ? "unknown" : toneOf(each)]} p${each.percentile} within ${duration(each.limit_seconds)}`,
      each.method !== "product" && `, ${each.method}`,
      each.forecast && ", forecast")));
  showFacts(link);
}

/** @type {(goal: Goal) => Tone} */
const toneOf = ({ met, supported }) => (met === undefined ? "unknown" : !met ? "bad" : supported ? "good" : "neutral");

/** @param {Goal} goal */
function alertNote({ alert }) {
  if (alert?.state !== "firing" && alert?.state !== "pending") return undefined;
  const since = new Date(alert.since);
  const today = since.toDateString() === new Date().toDateString();
  return html("small", {}, `alert ${alert.state} since ${today ? since.toLocaleTimeString("en-GB") : since.toLocaleString("en-GB")}`);
}

/** @type {(label: string, figure: string, note: string, tone?: Tone) => HTMLElement} */
const tile = (label, figure, note, tone = "neutral") =>
  html("div", { class: tone }, html("dt", {}, label), html("dd", {}, html("b", {}, figure), html("small", {}, note)));

/** @type {(link: Link, goal: Goal, linkTone: Tone) => HTMLElement} */
function delayTile(link, goal, linkTone) {
  const label = `p${goal.percentile} delay${goal.forecast ? ", forecast's top" : ""}`;
  const target = goal.limit_seconds > 0 ? `target ${duration(goal.limit_seconds)}` : "no target is set";
  if (goal.seconds === undefined) return tile(label, link.state === "overloaded" ? "Overload" : "Unknown", target, toneOf(goal));
  if (!goal.supported) return tile(label, `${duration(goal.seconds)}*`, `${target}; *too little data for this percentile`, toneOf(goal));
  const doubted = goal.met && (linkTone === "unknown" || linkTone === "neutral");
  return tile(label, duration(goal.seconds), target, doubted ? "neutral" : toneOf(goal));
}

/** @param {Link} link */
function loadTile({ mean_bytes_per_second: mean, capacity_bytes_per_second: capacity, load }) {
  if (mean === undefined) return capacity !== undefined && tile("Mean load", "Unknown", `capacity ${rate(capacity)}`);
  if (load === undefined || capacity === undefined) return tile("Mean rate", rate(mean), "capacity unknown");
  return tile("Mean load", percent(load), `${rate(mean)} of ${rate(capacity)}`, load >= 1 ? "bad" : "neutral");
}

/** @param {Goal} goal */
const burstTile = ({ critical_scale_seconds: scale }) => scale !== undefined && tile("Caused by bursts of", duration(scale), "the critical time scale");

/** @type {(link: Link, goal: Goal) => HTMLElement | false} */
function capacityTile({ capacity_bytes_per_second: capacity }, { required_capacity_bytes_per_second: needed }) {
  if (!needed) return false;
  let note = "to meet the target";
  if (capacity) note = needed > capacity ? `${Math.ceil(100 * (needed / capacity - 1))}% more than now` : `${percent(capacity / needed - 1)} headroom`;
  return tile("Capacity needed", rateAtLeast(needed), note);
}

/** @type {(link: Link, goal: Goal) => HTMLElement | undefined} */
function forecastTile(link, goal) {
  const next = link.forecast?.find((f) => f.method === goal.method && f.percentile === goal.percentile);
  const label = link.window_seconds ? `Next ${duration(link.window_seconds)}` : "Next window";
  return next && tile(label, duration(next.seconds), `likely ${duration(next.low_seconds)} to ${duration(next.high_seconds)}`);
}

/** @param {Link} link */
function showFacts(link) {
  const { source, queue } = link;
  const facts = [
    `Source: ${[source.backend, source.interface, source.direction].filter(Boolean).join(", ")}`,
    `${count(link.packets, "packet")} and ${size(link.bytes)} in ${duration(link.duration_seconds)}`,
    link.lost_seconds > 0 && `${duration(link.lost_seconds)} not observed`,
    `figures rest on ${duration(link.observed_seconds)} in bins of ${duration(link.bin_seconds)}`,
    queue && `capacity: ${queue.capacity_detail || queue.capacity_origin}`,
    queue?.burst_bytes && `burst ${size(queue.burst_bytes)}`,
    queue?.limit_bytes && `buffer ${size(queue.limit_bytes)}`,
  ];
  fill(part("facts"),
    html("p", {}, facts.filter(Boolean).join(" · ")),
    html("p", {}, "Delay is the wait in this link's queue of a packet that arrives at a random instant. p99.9 is the wait exceeded 0.1% of the time."));
}
