// The list of links, worst first.

import { fill, html, part, svg } from "./dom.js";
import { count, duration, percent, rate } from "./format.js";
import { badge, hashOf } from "./words.js";

/** @type {(rows: Row[], chosen: string | undefined) => void} */
export function showOverview(rows, chosen) {
  part("overview").hidden = rows.length < 2;
  fill(part("overview"), html("small", {}, `${count(rows.length, "link")}, worst first`), ...rows.map((row) => overviewRow(row, row.name === chosen)));
}

/** @type {(row: Row, chosen: boolean) => HTMLElement} */
function overviewRow({ name, standing, goal, load, capacity, warnings, stale_seconds: staleFor }, chosen) {
  const delay = goal.seconds === undefined ? (goal.met === false ? "overload" : "unknown") : duration(goal.seconds) + (goal.supported ? "" : "*");
  return html("a", { href: hashOf({ link: name }), class: standing.tone + (staleFor > 0 ? " outdated" : ""), "aria-current": String(chosen) },
    html("span", { class: "spread" }, html("b", { class: "name" }, name), badge(standing)),
    html("small", { class: "spread" },
      html("span", {}, `p${goal.percentile}${staleFor > 0 ? " was" : ":"} ${delay}`),
      goal.limit_seconds > 0 && html("span", {}, `target ${duration(goal.limit_seconds)}`)),
    goal.seconds !== undefined && goal.limit_seconds > 0 && meter(goal.seconds / goal.limit_seconds),
    html("small", { class: "spread" },
      load !== undefined && capacity !== undefined && html("span", {}, `${percent(load)} of ${rate(capacity)}`),
      warnings > 0 && html("span", {}, count(warnings, "warning"))));
}

/** @param {number} strain the delay over the limit, which is marked half way along */
function meter(strain) {
  return svg("svg", { class: "meter", viewBox: "0 0 200 8", preserveAspectRatio: "none", "aria-hidden": "true" },
    svg("rect", { class: "track", y: 2, width: 200, height: 4 }),
    svg("rect", { class: "level", y: 2, width: Math.min(200, 100 * strain), height: 4 }),
    svg("rect", { class: "limit", x: 99.3, width: 1.4, height: 8 }));
}
