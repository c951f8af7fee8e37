// Delay against capacity, and the controls that try another capacity or growth.
// Every figure is looked up in curves that package view computed.

import { Chart } from "./chart.js";
import { fill, find, html, part } from "./dom.js";
import { bitRate, duration, percent, rate, rateAtLeast } from "./format.js";
import { signs, whyVacant } from "./words.js";

const whatIfChart = new Chart("whatif");
const capacitySlider = find("#capacity", HTMLInputElement);
const growthSlider = find("#growth", HTMLInputElement);
const kindMenu = find("#kind", HTMLSelectElement);

/** What is being tried. A capacity of 0 stands for the link's own. */
export const trial = { capacity: 0, factor: 1, users: false };

/** The values behind the sliders' steps. */
const stops = { capacities: [0], factors: [1] };

export function resetTrial() {
  Object.assign(trial, { capacity: 0, factor: 1, users: false });
  growthSlider.value = "0";
  kindMenu.value = "scaled";
}

/** @type {(redraw: () => void, regrow: () => void) => void} */
export function listenToControls(redraw, regrow) {
  capacitySlider.addEventListener("input", () => {
    trial.capacity = stops.capacities[capacitySlider.valueAsNumber] ?? 0;
    redraw();
  });
  for (const control of [growthSlider, kindMenu]) {
    control.addEventListener("input", () => {
      Object.assign(trial, { factor: stops.factors[growthSlider.valueAsNumber] ?? 1, users: kindMenu.value === "users" });
      regrow();
    });
  }
  part("reset").addEventListener("click", () => {
    resetTrial();
    redraw();
  });
}

/** @type {(link: Link, goal: GoalDetail, factors: number[]) => void} */
export function showWhatIf(link, goal, factors) {
  part("controls").hidden = goal.what_ifs.length === 0;
  stops.factors = factors;
  growthSlider.max = String(factors.length - 1);
  growthSlider.ariaValueText = trial.factor === 1 ? "as now" : `× ${trial.factor}`;
  fill(part("growth-shown"), growthSlider.ariaValueText);

  const curve = goal.what_ifs.find(({ factor, users }) => factor === trial.factor && (users === trial.users || factor === 1));
  if (!curve) {
    whatIfChart.clear(whyVacant(link, "The target's method has no model of this traffic."));
    fill(part("outcome"));
    return;
  }
  const own = link.capacity_bytes_per_second;
  const wanted = trial.capacity || own || curve.capacities.find((c) => c >= (curve.required || 2 * curve.mean)) || curve.mean;
  const distances = curve.capacities.map((c) => Math.abs(Math.log(c / wanted)));
  const index = distances.indexOf(Math.min(...distances));
  const capacity = curve.capacities[index] ?? wanted;
  stops.capacities = curve.capacities;
  capacitySlider.max = String(curve.capacities.length - 1);
  capacitySlider.value = String(index);
  capacitySlider.ariaValueText = rate(capacity);
  fill(part("capacity-shown"), rate(capacity));

  const delay = curve.delay[index] ?? null;
  showOutcome(goal, curve, capacity, delay, curve.overflows[index] ?? false);
  drawWhatIf(link, goal, curve, [8 * capacity, delay ?? Infinity]);
}

/** @type {(goal: Goal, curve: WhatIf, capacity: number, delay: number | null, overflows: boolean) => void} */
function showOutcome(goal, curve, capacity, delay, overflows) {
  /** @type {Standing} */
  let outcome = { tone: "neutral", label: "" };
  if (delay === null) outcome = { tone: "bad", label: "Overloaded." };
  else if (overflows) outcome = { tone: "bad", label: "Drops packets." };
  else if (goal.limit_seconds > 0) outcome = delay <= goal.limit_seconds ? { tone: "good", label: "Meets the target." } : { tone: "bad", label: "Misses the target." };
  part("outcome").className = outcome.tone;
  fill(part("outcome"),
    outcome.label && html("b", {}, `${signs[outcome.tone]} ${outcome.label} `),
    delay === null
      ? `The mean of ${rate(curve.mean)} would fill ${rate(capacity)}.`
      : `At ${rate(capacity)}, p${goal.percentile} would be ${duration(delay)}${overflows ? ", a full buffer," : ""} at ${percent(curve.mean / capacity)} load.`,
    !goal.supported && " There is too little data to be sure of this percentile.",
    curve.required > 0 && ` The target needs ${rateAtLeast(curve.required)}.`);
}

/** @type {(link: Link, goal: Goal, curve: WhatIf, dot: [number, number]) => void} */
function drawWhatIf({ capacity_bytes_per_second: own, warning_codes: codes }, goal, curve, dot) {
  /** @type {Rule[]} */
  const rules = [];
  if (goal.limit_seconds > 0) rules.push({ axis: "y", value: goal.limit_seconds, label: `target ${duration(goal.limit_seconds)}`, colour: "ink" });
  if (own) rules.push({ axis: "x", value: 8 * own, label: `now ${rate(own)}`, colour: "muted" });
  if (curve.required > 0) rules.push({ axis: "x", value: 8 * curve.required, label: `needs ${rateAtLeast(curve.required)}`, colour: "purple" });
  /** @type {Line[]} */
  const lines = [{ label: curve.factor === 1 ? "traffic as now" : `traffic × ${curve.factor}`, colour: "blue", width: 2.5, values: curve.delay }];
  if (curve.factor !== 1) lines.push({ label: "traffic as now", colour: "muted", dash: [6, 4], width: 1.5, values: curve.before });

  const longest = Math.max(0.001, goal.limit_seconds, ...curve.delay.map(Number));
  const floor = (goal.limit_seconds || Math.min(0.02, longest / 10)) / 30;
  const basis = curve.method === goal.method && !goal.forecast ? "" : ", not as the target is judged";
  const note = codes?.includes("saturated") ? "The link was saturated: TCP would fill a larger one too." : "The dot is what you set below.";
  whatIfChart.draw(`p${goal.percentile} at other capacities, predicted by the ${curve.method} method${basis}. ${note}`, {
    x: { label: "capacity", kind: "log", format: bitRate },
    y: { label: `p${goal.percentile} delay`, kind: "log", format: duration, floor, min: 0.8 * floor, max: 3 * longest },
    xs: curve.capacities.map((capacity) => 8 * capacity),
    lines,
    rules,
    bands: [{ spans: curve.delay[0] === null ? [[0, 8 * curve.mean]] : null, label: "overloaded", colour: "muted" }],
    dot,
  });
}
