// A run's profit and position over time, with its fills on them. A click goes to that time, or to that fill.

import { h } from "../dom.js";
import { clockTime, lots, panel, signed } from "../parts.js";
import { amount, explain, fees, go, goToFill, inWords } from "./place.js";

const PLOTS = { profit: { top: 10, bottom: 92 }, position: { top: 110, bottom: 146 } };
const [HEIGHT, LEFT, AXIS] = [166, 10, 84];

let drawn = { run: null, width: 0 };

export function historyPanel(run, moment) {
  const width = document.querySelector(".history")?.clientWidth ?? 900;
  if (drawn.run !== run || drawn.width !== width) drawn = { run, width, ...lines(run, width) };
  const { x, timeAt, shapes } = drawn;
  const onclick = (event) => event.target.localName !== "circle" && go({ time: timeAt(event.clientX - event.currentTarget.getBoundingClientRect().left) });
  const cursor = moment && h("path.cursor", { d: `M${x(moment.time)} 4V${PLOTS.position.bottom + 4}` });
  const key = h("span.muted.clip", {}, `Profit in ${run.unit} ${fees()}, and net lots. `, h("span.buy", {}, "● bought"), " ", h("span.sell", {}, "● sold"));
  return panel("Profit and position", "history", key, h("svg.chart", { height: HEIGHT, role: "img", "aria-label": "Profit and position over time", onclick }, shapes, cursor));
}

function lines(run, width) {
  const [start, right] = [Date.parse(run.start), width - AXIS];
  const span = Math.max(1, Date.parse(run.end) - start);
  const x = (time) => LEFT + ((right - LEFT) * (Date.parse(time) - start)) / span;
  const timeAt = (pixel) => new Date(start + span * Math.min(1, Math.max(0, (pixel - LEFT) / (right - LEFT)))).toISOString();
  const profit = plot(run.curve, "profit", x, right, amount);
  const position = plot(run.curve, "position", x, right, (value) => `${signed(value)} lots`);
  const largest = run.marks.reduce((most, fill) => Math.max(most, Math.abs(fill.quantity)), 1);
  const dot = (fill, cy) => {
    const onclick = () => goToFill(fill).then(() => explain(fill));
    const props = { class: fill.side, cx: x(fill.time), cy, r: 2 + 4 * Math.sqrt(Math.abs(fill.quantity) / largest), onclick };
    return h("circle", props, h("title", {}, `${clockTime(fill.time, true)} ${inWords(fill)}`));
  };
  const times = [0, 0.5, 1].map((part, n) => h("text", { x: LEFT + part * (right - LEFT), y: HEIGHT - 4, "text-anchor": ["start", "middle", "end"][n] }, clockTime(timeAt(LEFT + part * (right - LEFT)))));
  const dots = run.marks.map((fill) => [fill.run_profit !== null && dot(fill, profit.y(fill.run_profit)), dot(fill, position.y(fill.position))]);
  const note = run.marks.length < run.fills && h("text", { x: LEFT, y: PLOTS.position.top - 4 }, `The ${lots(run.marks.length)} largest fills that stood are drawn.`);
  return { x, timeAt, shapes: h("g", {}, profit.shapes, position.shapes, times, note, dots) };
}

/** A value holds until the next one, and an unknown one leaves a gap. */
function plot(curve, name, x, right, label) {
  const { top, bottom } = PLOTS[name];
  const values = [0, ...curve.map((point) => point[name] ?? 0)];
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const y = (value) => bottom - ((bottom - top) * (value - low)) / (high - low || 1);
  const segment = (point, n) => {
    const until = n + 1 < curve.length ? x(curve[n + 1].time) : right;
    const start = (curve[n - 1]?.[name] ?? null) === null ? `M${x(point.time)} ` : "V";
    return point[name] === null ? "" : `${start}${y(point[name])}H${until}`;
  };
  const labelled = [...new Set([low, high, ...(Math.min(y(low) - y(0), y(0) - y(high)) > 11 ? [0] : [])])];
  const labels = labelled.map((value) => h("text", { x: right + 8, y: y(value) + 3 }, label(value)));
  return { y, shapes: [h("path.grid", { d: `M${LEFT} ${y(0)}H${right}` }), h("path.line", { class: name, d: curve.map(segment).join("") }), labels] };
}
