// A strip's curve: the price of each outright that has not expired. Its floats only place the marks.

import { h } from "./dom.js";
import { hasExpired } from "./parts.js";

const [WIDTH, HEIGHT] = [340, 132];
const PLOT = { left: 20, right: 280, top: 10, bottom: 106 };
const MAX_LABELS = 6;
const MAX_LABEL_LENGTH = 7;

export function curve(members, book, { time, onPick }) {
  const months = members.filter((contract) => contract.kind === "outright" && !hasExpired(contract, time));
  if (months.every((month) => month.expiry)) months.sort((a, b) => Date.parse(a.expiry) - Date.parse(b.expiry));
  const points = months.map((month, place) => ({ month, place, ...priceOf(month) })).filter((point) => point.source);
  if (points.length < 2) return null;
  const values = points.map((point) => point.value);
  const tick = Math.max(...months.map((month) => Number(month.tick_size)));
  const places = Math.max(...months.map((month) => (month.tick_size.split(".")[1] ?? "").length));
  const low = (Math.floor(Math.min(...values) / tick) - 1) * tick;
  const half = Math.ceil((Math.max(...values) + tick - low) / (2 * tick)) * tick;
  const x = (place) => PLOT.left + ((PLOT.right - PLOT.left) * place) / (months.length - 1);
  const y = (value) => PLOT.bottom - ((PLOT.bottom - PLOT.top) * (value - low)) / (2 * half);
  const chosen = new Set(book.legs ?? [book.symbol]);
  const dot = ({ month, place, value, source }) => {
    const classes = [chosen.has(month.symbol) && "chosen", month.bid === null || month.offer === null ? "unquoted" : ""];
    const props = { key: month.symbol, class: classes, cx: x(place), cy: y(value), r: 3.5, onclick: () => onPick(month.symbol) };
    return h("circle", props, h("title", {}, `${month.symbol}: ${source}`));
  };
  const label = ({ symbol }, place) =>
    place % Math.ceil(months.length / MAX_LABELS) === 0 &&
    h("text", { x: x(place), y: HEIGHT - 8, "text-anchor": "middle" }, symbol.replace(`${book.strip}-`, "").slice(-MAX_LABEL_LENGTH));
  return h(
    "figure.curve",
    { key: "curve" },
    h("figcaption.clip", {}, h("b", {}, `${book.strip} curve`), h("span.muted", {}, " ● mid  ○ last or reference")),
    h(
      "svg.chart",
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `The curve of ${book.strip}, over ${points.length} months` },
      [low, low + half, low + 2 * half].map((value) => [h("path.grid", { d: `M8 ${y(value)}H${PLOT.right + 6}` }), h("text", { x: PLOT.right + 10, y: y(value) + 3 }, value.toFixed(places))]),
      h("path.line", { d: `M${points.map((point) => `${x(point.place)} ${y(point.value)}`).join("L")}` }),
      h("g", {}, months.map(label)),
      h("g", {}, points.map(dot)),
    ),
  );
}

function priceOf({ bid, offer, last_price, reference_price }) {
  if (bid !== null && offer !== null) return { value: (Number(bid) + Number(offer)) / 2, source: `${bid} bid, ${offer} offered` };
  if (last_price !== null) return { value: Number(last_price), source: `last ${last_price}` };
  return reference_price === null ? {} : { value: Number(reference_price), source: `reference ${reference_price}` };
}
