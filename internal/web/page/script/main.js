// Gets the data, from the report itself or from the daemon, and has the views draw it.

import { showCourse } from "./course.js";
import { fill, find, part } from "./dom.js";
import { clock } from "./format.js";
import { showMethods } from "./methods.js";
import { showOverview } from "./overview.js";
import { showScales } from "./scales.js";
import { showSpecialist } from "./specialist.js";
import { showSummary } from "./summary.js";
import { showTail } from "./tail.js";
import { listenToControls, resetTrial, showWhatIf, trial } from "./whatif.js";
import { signs } from "./words.js";

const pollMilliseconds = 2000;
const patienceMilliseconds = 5000;

const embedded = document.getElementById("report")?.textContent;
const specialist = find("#specialist", HTMLDetailsElement);

/** @type {PageData | undefined} */
let latest = embedded ? JSON.parse(embedded) : undefined;
/** When latest came, in Unix seconds. */
let received = 0;
/** Why the daemon's last answer was of no use; empty if it was. */
let failure = "";
/** The link on show. It is the worst at first, and stays while the order changes. */
let shownLink = chosen("link");
/** @type {AbortController | undefined} */
let pending;

/** @param {"link" | "target"} key */
function chosen(key) {
  return new URLSearchParams(location.hash.slice(1)).get(key) ?? "";
}

function render() {
  const trouble = failure && `✕ ${failure} ${latest ? `Everything below dates from ${clock(received)}. ` : ""}Trying again…`;
  const message = trouble || (latest?.rows.length === 0 ? "The daemon is watching no link." : "");
  part("trouble").hidden = !message;
  fill(part("trouble"), message);
  fill(part("pulse"), embedded ? "Report" : failure ? "Disconnected" : latest ? `Live, ${clock(received)}` : "Connecting…");

  // What was true when the daemon last answered may not be now.
  /** @type {(row: Row) => Row} */
  const doubt = (row) => (failure ? { ...row, standing: { label: "Unknown", tone: "unknown" } } : row);
  const detail = latest?.detail && { ...latest.detail, row: doubt(latest.detail.row) };
  showOverview(latest?.rows.map(doubt) ?? [], detail?.row.name);
  part("overview").classList.toggle("outdated", failure !== "");

  const goal = detail?.goals.find((g) => g.name === chosen("target")) ?? detail?.goals.find((g) => g.name === detail.row.goal.name);
  part("detail").hidden = !goal;
  if (!latest || !detail || !goal) return;

  const outdated = failure !== "" || detail.row.stale_seconds > 0;
  part("detail").classList.toggle("outdated", outdated);
  if (!embedded) document.title = `${signs[detail.row.standing.tone]} ${detail.link.name} · qmond`;
  showSummary(detail, goal, outdated);
  showCourse(detail, goal);
  showScales(detail.link, goal);
  showWhatIf(detail.link, goal, latest.factors);
  showTail(detail, goal);
  showMethods(detail.link, goal);
  if (specialist.open) showSpecialist(detail.link);
}

/** Asks the daemon now, in place of any question still unanswered. */
async function poll() {
  pending?.abort();
  const mine = (pending = new AbortController());
  // Relative, for a reverse proxy; and without the credentials, which fetch refuses in a URL.
  const url = new URL("page/data", location.origin + location.pathname);
  url.search = String(new URLSearchParams({ link: shownLink, factor: String(trial.factor), users: String(trial.users) }));
  try {
    const response = await fetch(url, { signal: AbortSignal.any([mine.signal, AbortSignal.timeout(patienceMilliseconds)]) });
    if (response.ok) [latest, received] = [await response.json(), Date.now() / 1000];
    failure = response.ok ? "" : `The daemon cannot be reached: the answer was ${response.status}.`;
  } catch {
    if (!mine.signal.aborted) failure = "The daemon cannot be reached.";
  }
  if (mine.signal.aborted) return;
  pending = undefined;
  shownLink = failure ? shownLink : (latest?.detail?.row.name ?? "");
  render();
}

const refresh = embedded ? render : poll;

listenToControls(render, refresh);
specialist.addEventListener("toggle", render);
matchMedia("screen and (prefers-color-scheme: dark)").addEventListener("change", render);
addEventListener("hashchange", () => {
  if (!embedded && chosen("link") !== shownLink) {
    resetTrial();
    scrollTo(0, 0);
  }
  shownLink = chosen("link");
  refresh();
});
if (!embedded) {
  // A hidden tab asks for nothing.
  const pollIfDue = () => !document.hidden && !pending && poll();
  setInterval(pollIfDue, pollMilliseconds);
  document.addEventListener("visibilitychange", pollIfDue);
  poll();
}
render();
