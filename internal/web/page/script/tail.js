// The tail of the delay by every method, on log axes.

import { Chart } from "./chart.js";
import { duration, percent } from "./format.js";
import { lineName, lookOf, needsCapacity, whyVacant } from "./words.js";

const tailChart = new Chart("tail");

/** @type {(detail: Detail, goal: Goal) => void} */
export function showTail({ link, tail }, goal) {
  if (!tail?.curves?.length) {
    const calm = link.state === "overloaded" ? "An overloaded queue has no steady tail." : "No packet had to wait.";
    tailChart.clear(whyVacant(link, link.capacity_bytes_per_second ? calm : needsCapacity));
    return;
  }
  const share = 1 - goal.percentile / 100;
  /** @type {Rule[]} */
  const rules = [{ axis: "y", value: share, label: `p${goal.percentile}`, colour: "muted" }];
  let lede = "The share of the time that the wait is longer than each delay.";
  if (goal.limit_seconds > 0) {
    rules.push({ axis: "x", value: goal.limit_seconds, label: `target ${duration(goal.limit_seconds)}`, colour: "ink" });
    lede += ` To meet the target, a curve must fall below p${goal.percentile} by ${duration(goal.limit_seconds)}.`;
  }
  tailChart.draw(lede, {
    x: { label: "delay", kind: "log", format: duration },
    y: { label: "share of the time", kind: "log", min: tail.floor, max: 1.5, format: (p) => (p > 0 && p < 1e-12 ? "about 0%" : percent(p)) },
    xs: tail.delays,
    lines: tail.curves.map(({ method, shares }) => ({ ...lookOf(method), label: lineName(method), values: shares })),
    rules,
  });
}
