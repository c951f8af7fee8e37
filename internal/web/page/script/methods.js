// The table of every method's figures, with its score and forecast.

import { fill, html, part } from "./dom.js";
import { digits, duration } from "./format.js";
import { lookOf } from "./words.js";

/** @type {(link: Link, goal: Goal) => void} */
export function showMethods(link, goal) {
  const delays = link.delay ?? [];
  const methods = [...new Set(delays.map((d) => d.method))];
  const percentiles = [...new Set(delays.map((d) => d.percentile))].sort((a, b) => a - b);
  const scores = (link.scores ?? []).filter((score) => score.percentile === goal.percentile);
  const forecasts = (link.forecast ?? []).filter((forecast) => forecast.percentile === goal.percentile);

  const headings = ["Method", ...percentiles.map((p) => `p${p}`)];
  if (scores[0]) headings.push(`p${goal.percentile} against ${scores[0].reference}`);
  if (forecasts[0]) headings.push(`p${goal.percentile} next window (likely range)`);

  const rows = methods.map((method) => {
    const score = scores.find((s) => s.method === method);
    const next = forecasts.find((f) => f.method === method);
    return html("tr", {},
      html("th", { scope: "row" }, method, html("small", {}, lookOf(method).about)),
      ...percentiles.map((p) => delayCell(delays.find((d) => d.method === method && d.percentile === p))),
      scores[0] && html("td", {}, score ? scoreWords(score) : "–"),
      forecasts[0] && html("td", {}, next ? `${duration(next.seconds)} (${duration(next.low_seconds)} to ${duration(next.high_seconds)})` : "–"));
  });

  const notes = [
    delays.some((d) => !d.supported) && `* The ${duration(link.observed_seconds)} observed are too short to have seen events this rare.`,
    scores[0] && "A score is the median factor by which a method has been off on this link; 1 is exact.",
    forecasts[0] && "The next window should fall within the range 8 times in 10.",
  ];
  part("methods").hidden = methods.length === 0;
  fill(part("methods"),
    html("h2", {}, "Delay by method"),
    html("div", { class: "scroll" }, html("table", {},
      html("thead", {}, html("tr", {}, ...headings.map((heading) => html("th", { scope: "col" }, heading)))),
      html("tbody", {}, ...rows))),
    html("small", {}, notes.filter(Boolean).join(" ")));
}

/** @param {{seconds: number, supported: boolean} | undefined} delay */
function delayCell(delay) {
  if (!delay) return html("td", {}, "–");
  return delay.supported ? html("td", {}, duration(delay.seconds)) : html("td", { class: "unsupported" }, `${duration(delay.seconds)}*`);
}

/** @param {{error_factor: number, bias_factor: number, samples: number}} score */
function scoreWords({ error_factor: error, bias_factor: bias, samples }) {
  const lean = bias > 1.05 ? ", reads high" : bias < 1 / 1.05 ? ", reads low" : "";
  return `off by ×${digits(error)}${lean} (n = ${samples})`;
}
