// One moment of a run: the event, the book as it was and as the algorithm knew it, its orders, and what was in flight.

import { h } from "../dom.js";
import { ladderLegend, ladderPrices, ladderTable, middleOf, phaseBanner, widestLevel } from "../ladder.js";
import { redraw } from "../page.js";
import { choice, field, lots, panel, rowButton, sideLabel, signed, table, words } from "../parts.js";
import { explain, go, inWords, step } from "./place.js";

const STRIDES = { event: "Any event", book: "This book", own: "Its orders", fill: "Its fills" };
const ROWS_EACH_WAY = 4;

let stride = "book";
let centred = "";

const fineTime = (iso) => iso.slice(11, 26);

/** A date has only milliseconds, so the microseconds are read apart. */
function timeBetween(from, to) {
  const micros = (iso) => Date.parse(`${iso.slice(0, 19)}Z`) * 1000 + Number(iso.slice(20, 26));
  const ms = (micros(to) - micros(from)) / 1000;
  return ms < 1000 ? `${ms} ms` : `${(ms / 1000).toLocaleString("en-GB")} s`;
}

export function stepWithKeys(event) {
  const direction = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (direction && !event.altKey && !event.metaKey && !event.target.closest("input, select, dialog")) step(direction, stride, event.repeat);
}

export function stepsPanel(run, moment) {
  const onsubmit = (event) => {
    event.preventDefault();
    go({ time: event.target.elements.time.value.trim() });
  };
  const setStride = (chosen) => {
    stride = chosen;
    redraw();
  };
  const tools = [
    h("span.muted.grow.clip", {}, `${moment.time.slice(0, 10)} UTC, event ${lots(moment.event)} of ${lots(run.events - 1)}`),
    h("form.buttons", { onsubmit }, h("input", { name: "time", placeholder: "HH:MM:SS.fff", "aria-label": "Time", required: true }), h("button", {}, "Go")),
    field("Step by", choice(stride, STRIDES, setStride)),
    h("span.buttons", {}, h("button", { onclick: () => step(-1, stride) }, "◀ Back"), h("button", { onclick: () => step(1, stride) }, "Forward ▶")),
  ];
  const next = moment.next_time && moment.next_time !== moment.time ? `In ${timeBetween(moment.time, moment.next_time)}` : "Next";
  const fillsOf = (event) => moment.fills.filter((fill) => fill.event === event).map((fill) => h("button", { onclick: () => explain(fill) }, `${inWords(fill)}. Why?`));
  const line = (label, text, event) => h("p", {}, h("span.muted", {}, label), h("span", {}, text), fillsOf(event));
  return panel(fineTime(moment.time), "steps", tools, line("Just now", moment.what, moment.event), line(next, moment.next ?? "The run ends.", moment.event + 1));
}

export function bookPanels({ participants }, { book, known, time }) {
  const books = known ? [book, known.book] : [book];
  const view = { prices: ladderPrices(books, middleOf(book), ROWS_EACH_WAY), widest: widestLevel(books), isMarked: (order) => participants.includes(order.participant), onscroll: scrollTogether };
  const middle = `${book.symbol} ${middleOf(book)}`;
  if (centred !== middle) requestAnimationFrame(centre);
  centred = middle;
  const legend = ladderLegend(book, { marked: "the algorithm's", own: null });
  const heard = known && [ladderTable(known.book, view), h("footer.legend", {}, "From the market data that had reached it.")];
  const age = known && h("span.muted.clip", {}, `${known.book.by_order ? "by order" : "by price"}${known.book.depth ? `, depth ${known.book.depth}` : ""}, last heard ${timeBetween(known.time, time)} ago`);
  return [
    panel(`${book.symbol} as it was`, "ladder was", h("span.muted.clip", {}, book.matching), ladderTable(book, view), phaseBanner(book), legend),
    panel("As the algorithm knew it", "ladder knew", age, heard ?? h("p.empty", {}, "The algorithm had no market data for this contract.")),
  ];
}

function centre() {
  const [rungs, touch] = [".was .scroll", ".was .touch"].map((selector) => document.querySelector(selector));
  if (touch) rungs.scrollTop = touch.offsetTop - rungs.clientHeight / 2;
}

function scrollTogether({ target }) {
  for (const each of document.querySelectorAll(".ladder .scroll")) each.scrollTop = target.scrollTop;
}

/** An order that only one side knows of is listed too, since that is what latency does. */
export function ordersPanel({ orders, known_orders, positions, known_positions }) {
  const believed = new Map(known_orders.map((order) => [order.client_order_id, order]));
  const live = new Set(orders.map((order) => order.client_order_id));
  const pairs = [...orders.map((order) => [order, believed.get(order.client_order_id)]), ...known_orders.filter((order) => !live.has(order.client_order_id)).map((order) => [null, order])];
  const held = [...new Set([...Object.keys(positions), ...Object.keys(known_positions)])].map((symbol) => {
    const [real, known] = [positions[symbol] ?? 0, known_positions[symbol] ?? 0];
    return h("span.share", {}, `${signed(real)} ${symbol}`, real !== known && h("span.warning", {}, `, believed ${signed(known)}`));
  });
  const headings = ["Order", "#Price", "#Open", "#Place", "#Lots ahead", "It believed"];
  return panel("Its orders", "orders", null, table(headings, pairs.map(orderRow), "It had no orders."), h("footer.held", {}, h("span.muted", {}, "Position "), held.length ? held : "flat"));
}

function orderRow([order, known], n) {
  const { symbol, side, price, client_order_id } = order ?? known;
  const agrees = order && known && order.open === known.open && order.price === known.price && !known.status.startsWith("pending");
  const belief = agrees ? "the same" : known ? `${lots(known.open)} at ${known.price ?? "market"}, ${words(known.status)}` : "no such order";
  const place = order?.place ? `${order.priority ? "★ " : ""}${lots(order.place)} of ${lots(order.orders)}` : "";
  return h(
    "tr.clickable",
    { title: client_order_id + (order?.priority ? ", the priority order" : ""), onclick: () => go((moment) => ({ event: moment.event, symbol })) },
    h("td", {}, rowButton(n === 0, sideLabel(side), ` ${symbol}`)),
    [price ?? "market", order ? lots(order.open) : "not live", place, order?.place ? lots(order.lots_ahead) : ""].map((value) => h("td.number", {}, value)),
    h("td", { class: agrees ? "muted" : "warning" }, belief),
  );
}

export function flightPanel({ in_flight, in_flight_more, time }) {
  const rows = in_flight.map(({ direction, session, sent, due, name, text }) =>
    h(
      "tr",
      { title: `${session}, sent at ${fineTime(sent)}` },
      h("td", {}, direction === "to_exchange" ? "→ Exchange" : "← Algorithm"),
      h("td.number.muted", {}, timeBetween(time, due)),
      h("td.wrap", { title: name }, text),
    ),
  );
  return panel("In flight", "flight", in_flight_more > 0 && h("span.muted", {}, `and ${lots(in_flight_more)} more`), table(["To", "#Due in", "Message"], rows, "Nothing was in flight."));
}
