// Names and signs that several views share. Each colour comes with a sign or a dash.

import { html } from "./dom.js";

/** @type {Record<Tone, string>} */
export const signs = { bad: "✕", unknown: "?", neutral: "–", good: "✓" };

/** @param {Standing} standing */
export const badge = ({ tone, label }) => html("span", { class: `badge ${tone}` }, `${signs[tone]} ${label}`);

/** @type {Record<string, Stroke & {about: string}>} */
const methodLooks = {
  product: { about: "predicted from every time scale", colour: "blue", width: 2.5 },
  multifractal: { about: "predicted from moments", colour: "purple", dash: [10, 3, 2, 3] },
  max: { about: "predicted, a lower bound", colour: "pink", dash: [12, 4], width: 1 },
  sum: { about: "predicted, a cautious sum", colour: "olive", dash: [12, 4], width: 1.5 },
  wig: { about: "Gaussian wavelet model", colour: "muted", dash: [4, 4], width: 1 },
  mwm: { about: "multifractal wavelet model", colour: "pink", dash: [2, 5], width: 1.5 },
  fbm: { about: "fractional Brownian model", colour: "olive", dash: [6, 2, 1, 2, 1, 2], width: 1 },
  multifbm: { about: "several Brownian models", colour: "muted", width: 1 },
  virtual: { about: "a simulated queue fed the same traffic", colour: "orange", dash: [6, 4] },
  measured: { about: "the kernel's own queue", colour: "teal", dash: [2, 3], width: 2.5 },
};

/** @param {string} method */
export const lookOf = (method) => methodLooks[method] ?? { about: "predicted", colour: "muted" };

/** @param {string} method */
export const isObserved = (method) => method === "virtual" || method === "measured";

/** @param {string} method */
export const lineName = (method) => ({ virtual: "simulated (virtual)", product: "predicted (product)" })[method] ?? method;

/** @param {Link} link */
export const isBehindQueue = (link) => link.warning_codes?.includes("behind_queue") ?? false;

/**
 * Says why a chart has nothing to draw.
 * @param {Link} link
 * @param {string} otherwise
 */
export function whyVacant(link, otherwise) {
  if (link.state === "estimating" && isBehindQueue(link)) return "The packets are seen after they have queued, so this cannot be told from here.";
  return {
    down: "The link is not being observed.",
    warming_up: "Too little traffic has been observed yet.",
    idle: "No packet has passed, so nothing waits.",
    no_capacity: otherwise,
    overloaded: otherwise,
    estimating: otherwise,
  }[link.state];
}

export const needsCapacity = "Delay depends on the link's capacity: give it with --capacity, or in the configuration.";

/** @param {Record<string, string>} choice */
export const hashOf = (choice) => `#${new URLSearchParams(choice)}`;
