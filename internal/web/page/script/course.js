// Delay over time: a live link's history, or the course of a file.

import { Chart } from "./chart.js";
import { clock, duration } from "./format.js";
import { isObserved, lineName, lookOf, needsCapacity, whyVacant } from "./words.js";

const courseChart = new Chart("course");

/** @type {(detail: Detail, goal: GoalDetail) => void} */
export function showCourse({ link, timeline }, goal) {
  const course = timeline ?? goal.history;
  const figures = course ? [...course.judged, ...course.virtual, ...course.measured].filter((value) => value !== null) : [];
  if (!course || (figures.length === 0 && !course.overloaded)) {
    courseChart.clear(whyVacant(link, link.capacity_bytes_per_second ? "There is no history yet." : needsCapacity));
    return;
  }
  const [first = 0, last = 0] = [course.times[0], course.times.at(-1)];
  /** @type {Line[]} */
  const lines = [
    { ...lookOf("virtual"), label: lineName("virtual"), values: course.virtual, ...(timeline && { dash: [], width: 1.5 }) },
    { ...lookOf("measured"), label: lineName("measured"), values: course.measured },
  ];
  if (goal.forecast || !isObserved(goal.method)) {
    lines.unshift({ ...lookOf("product"), label: goal.forecast ? "top of the forecast" : `predicted (${goal.method})`, values: course.judged });
  }
  const highest = Math.max(goal.limit_seconds, ...figures) || 0.001;
  /** @type {Axis} */
  let y = { label: timeline ? "longest wait" : `p${goal.percentile} delay`, format: duration, min: -0.02 * highest, max: 1.25 * highest };
  // One overload must not flatten the target, and all the rest, into the axis.
  if (goal.limit_seconds > 0 && highest > 15 * goal.limit_seconds) {
    const floor = goal.limit_seconds / 30;
    y = { ...y, kind: "log", floor, min: 0.8 * floor, max: 10 * highest };
  }
  const lede = timeline
    ? `The longest wait in each part of the file. The target is for p${goal.percentile}, so a rare peak may pass it.`
    : `Each point is p${goal.percentile} over the ${duration(link.window_seconds ?? link.observed_seconds)} before it.`;
  courseChart.draw(timeline && !goal.limit_seconds ? "The longest wait in each part of the file." : lede, {
    x: timeline
      ? { label: "time from the start", kind: "duration", format: duration, min: 0 }
      : { label: "time of day", kind: "clock", format: clock, min: Math.min(first, last - 30) },
    y,
    xs: course.times,
    lines,
    rules: goal.limit_seconds > 0 ? [{ axis: "y", value: goal.limit_seconds, label: `target ${duration(goal.limit_seconds)}`, colour: "ink" }] : [],
    bands: [
      { spans: course.firing, label: "alert firing", colour: "bad" },
      { spans: course.overloaded, label: "overloaded", colour: "purple" },
      { spans: course.blind, label: "no data", colour: "muted" },
    ],
  });
}
