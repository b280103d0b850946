// The price of the latest trades over time, with their sizes underneath.

import { h } from "./dom.js";
import { clockTime } from "./parts.js";
import { toPrice, toTicks } from "./prices.js";

const [WIDTH, HEIGHT] = [320, 170];
const PLOT = { left: 8, right: 268, top: 12, bottom: 116, floor: 150 };
const MAX_GRID_LINES = 5;

export function priceChart(trades, book) {
  const points = trades.filter((t) => !t.busted).map((t) => ({ ms: Date.parse(t.time), ticks: toTicks(t.price, book.tick_size), lots: t.quantity, time: t.time })).reverse();
  if (!points.length) return h("p.empty", {}, "The chart starts with the first trade.");
  const [first, last] = [points[0], points.at(-1)];
  const [low, high] = [Math.floor(Math.min(...points.map((p) => p.ticks))) - 1, Math.ceil(Math.max(...points.map((p) => p.ticks))) + 1];
  const x = (ms) => (last.ms === first.ms ? PLOT.right : PLOT.left + ((PLOT.right - PLOT.left) * (ms - first.ms)) / (last.ms - first.ms));
  const y = (ticks) => PLOT.bottom - ((PLOT.bottom - PLOT.top) * (ticks - low)) / (high - low);
  const step = Math.ceil((high - low) / MAX_GRID_LINES);
  const grid = Array.from({ length: Math.floor((high - low) / step) + 1 }, (_, n) => low + n * step);
  const largest = Math.max(...points.map((p) => p.lots));
  return h(
    "svg.chart",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `The last ${points.length} trades, ending at ${book.last_price}` },
    grid.map((ticks) => [h("path.grid", { d: `M${PLOT.left} ${y(ticks)}H${PLOT.right}` }), h("text", { x: PLOT.right + 7, y: y(ticks) + 3 }, toPrice(ticks, book.tick_size))]),
    h("path.volume", { d: points.map((p) => `M${x(p.ms)} ${PLOT.floor}v${-1 - (26 * p.lots) / largest}`).join("") }),
    h("path.line", { d: `M${x(first.ms)} ${y(first.ticks)}${points.map((p) => `H${x(p.ms)}V${y(p.ticks)}`).join("")}` }),
    h("circle", { cx: x(last.ms), cy: y(last.ticks), r: 2.5 }),
    h("text", { x: PLOT.left, y: HEIGHT - 6 }, clockTime(first.time)),
    h("text", { x: PLOT.right, y: HEIGHT - 6, "text-anchor": "end" }, clockTime(last.time)),
  );
}
