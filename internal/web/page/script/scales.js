// Peak and mean rate at each time scale, against the capacity.

import { Chart } from "./chart.js";
import { bitRate, duration, rate } from "./format.js";
import { isBehindQueue, whyVacant } from "./words.js";

const scalesChart = new Chart("scales");

/** @type {(link: Link, goal: Goal) => void} */
export function showScales(link, goal) {
  const { mean_bytes_per_second: mean, capacity_bytes_per_second: capacity } = link;
  const scales = link.scales ?? [];
  const [finest, coarsest] = [scales[0], scales.at(-1)];
  if (!mean || !finest || !coarsest || finest === coarsest) {
    scalesChart.clear(whyVacant(link, "Too little traffic has been observed."));
    return;
  }
  /** @type {Rule[]} */
  const rules = [];
  const critical = goal.critical_scale_seconds;
  if (capacity) rules.push({ axis: "y", value: 8 * capacity, label: `capacity ${rate(capacity)}`, colour: "ink" });
  if (critical) rules.push({ axis: "x", value: critical, label: `critical bursts: ${duration(critical)}`, colour: "purple" });

  const over = capacity ? scales.findLast((scale) => scale.peak_bytes_per_second > capacity) : undefined;
  let lede = `The mean is ${rate(mean)}; the busiest ${duration(finest.seconds)} ran at ${rate(finest.peak_bytes_per_second)}. `;
  if (link.state === "overloaded") lede += "Even the mean is more than the link can carry.";
  else if (isBehindQueue(link)) lede += "The queue had smoothed these bursts already.";
  else if (over) lede += `Bursts as long as ${duration(over.seconds)} outran the link.`;
  else if (capacity) lede += "No burst outran the link.";

  scalesChart.draw(lede, {
    x: { label: "averaged over", kind: "log", format: duration },
    y: { label: "rate", kind: "log", format: bitRate },
    xs: scales.map((scale) => scale.seconds),
    lines: [
      { label: "peak rate", colour: "blue", points: true, values: scales.map((scale) => 8 * scale.peak_bytes_per_second) },
      { label: "mean rate", colour: "teal", dash: [6, 4], values: scales.map(() => 8 * mean) },
    ],
    rules,
  });
}
