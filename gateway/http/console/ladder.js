// A price ladder. Each queue is drawn from the price outwards, so its front is nearest the middle.

import { h, moveWithArrows } from "./dom.js";
import { lots, PHASES } from "./parts.js";
import { toPrice, toTicks } from "./prices.js";

const ROWS_EACH_WAY = 8;
const OLD_AFTER_S = 120;
const MAX_SPACED_ORDERS = 12;
const HEADINGS = [["Bid queue", h("span.hint", {}, ", front at right")], "▲ Bids", "Price", "▼ Offers", ["Offer queue", h("span.hint", {}, ", front at left")]];

/** Where the market is, in ticks. */
export const middleOf = (book) => Math.round(toTicks(book.bid ?? book.offer ?? book.last_price ?? book.reference_price ?? "0", book.tick_size));

/** The rows for these books of one contract, in ticks and highest first: those around `centre`, and every level's. */
export function ladderPrices(books, centre = middleOf(books[0]), eachWay = ROWS_EACH_WAY) {
  const around = Array.from({ length: 2 * eachWay }, (_, n) => centre + eachWay - n);
  const levels = books.flatMap((book) => [...book.bids, ...book.offers].map((level) => toTicks(level.price, book.tick_size)));
  return [...new Set([...around, ...levels])].sort((a, b) => b - a);
}

/** The lots of the largest level, which fill a queue's width. */
export const widestLevel = (books) => Math.max(1, ...books.flatMap((book) => [...book.bids, ...book.offers]).map((level) => level.quantity + level.implied));

/**
 * It goes in an element of class `ladder`. Ladders that share `prices` and `widest` can be compared by eye.
 * `isMarked`, `isOwn` and `onOrder` take an order of a queue, and `onPrice` takes a side and a price.
 */
export function ladderTable(book, { key = "rungs", prices = ladderPrices([book]), widest = widestLevel([book]), isMarked, isOwn, onPrice, onOrder, ...props } = {}) {
  const byTicks = (levels) => new Map(levels.map((level) => [toTicks(level.price, book.tick_size), level]));
  const [bids, offers, middle] = [byTicks(book.bids), byTicks(book.offers), middleOf(book)];
  const last = book.last_price === null ? null : toTicks(book.last_price, book.tick_size);
  const tabStop = prices.includes(middle) ? middle : prices[0];
  const view = { widest, isMarked, isOwn, onOrder };
  const rows = prices.map((ticks, n) => {
    const [price, bid, offer] = [toPrice(ticks, book.tick_size), bids.get(ticks), offers.get(ticks)];
    return h(
      "tr",
      { key: price, class: [ticks === middle && "touch", n > 0 && prices[n - 1] - ticks > 1 && "after-gap"], "data-price": price },
      queue("buy", bid, view),
      size("buy", bid, price, ticks === tabStop, onPrice),
      h("th.price", { scope: "row", class: ticks === last && "last", title: ticks === last && "Last trade" }, price),
      size("sell", offer, price, false, onPrice),
      queue("sell", offer, view),
    );
  });
  const grid = h("table", {}, h("thead", {}, h("tr", {}, HEADINGS.map((text) => h("th", { scope: "col" }, text)))), h("tbody", {}, rows));
  return h("div.scroll", { key, onkeydown: moveWithArrows, ...props }, grid);
}

export function phaseBanner({ phase, indicative }) {
  const outlook = indicative ? `: it would open at ${indicative.price}, trading ${lots(indicative.quantity)} lots` : "";
  return phase !== "open" && h("p.banner", { key: "banner" }, PHASES[phase] + outlook);
}

/** `marked` and `own` are the words for those two kinds of order. One that is null is left out. */
export function ladderLegend({ waiting_stops }, { marked = "marked", own = "yours" } = {}) {
  const item = (classes, text, age = 0.4) => text && h("span", {}, h("span.order", { class: classes, style: `--age: ${age}` }), text);
  const items = [item("", "new", 0), item("", "old", 1), item("priority", "priority"), item("implied", "implied"), item("marked", marked), item("own", own)];
  return h("footer.legend", { key: "legend" }, items, waiting_stops > 0 && `${lots(waiting_stops)} ${waiting_stops > 1 ? "stops" : "stop"} waiting`);
}

function size(side, level, price, isTabStop, onPrice) {
  const shown = [level?.quantity > 0 && lots(level.quantity), level?.implied > 0 && h("small", {}, `+${lots(level.implied)}`)];
  if (!onPrice) return h("td.size", { class: side }, shown);
  const label = `${side === "buy" ? "Buy" : "Sell"} at ${price}${level ? `, behind ${level.quantity} lots` : ""}`;
  const props = { "data-column": side, tabindex: isTabStop ? 0 : -1, "aria-label": label, title: label, onclick: () => onPrice(side, price) };
  return h("td.size", { class: side }, h("button.plain", props, shown));
}

/** Orders that are not listed are one grey block for each run of them, so that those behind stand in their true places. */
function queue(side, level, view) {
  if (!level) return h("td.queue", { class: side });
  const filler = (kind, key, quantity, title) => quantity > 0 && h(`span.order.${kind}`, { key, style: widthOf(quantity, view), title });
  const unlistedBefore = ({ place, lots_ahead }, previous = { place: 0, lots_ahead: 0, quantity: 0 }) =>
    filler("more", `after ${previous.place}`, lots_ahead - previous.lots_ahead - previous.quantity, `${lots(place - previous.place - 1)} more orders`);
  const blocks = level.queue.map((order, n) => [unlistedBefore(order, level.queue[n - 1]), block(order, view)]);
  const rest = unlistedBefore({ place: level.orders + 1, lots_ahead: level.quantity }, level.queue.at(-1));
  const notable = level.queue.filter((order) => view.isMarked?.(order) || view.isOwn?.(order)).length;
  const props = { class: level.queue.length > MAX_SPACED_ORDERS && "crowded", style: `--notable: ${notable + 1}` };
  return h("td.queue", { class: side }, h("div", props, blocks, rest, filler("implied", "implied", level.implied, `${lots(level.implied)} lots implied`)));
}

const widthOf = (quantity, { widest }) => `flex-basis: ${(100 * quantity) / widest}%`;

function block(order, view) {
  const about = [
    `No. ${lots(order.place)}: ${order.participant} ${order.client_order_id}`,
    `${lots(order.quantity)} lots${order.age_s === undefined ? "" : `, ${order.age_s.toFixed(1)} s old`}${order.priority ? ", priority order" : ""}${order.hidden ? `, ${lots(order.hidden)} more hidden` : ""}`,
    `${lots(order.lots_ahead)} lots ahead`,
  ];
  const age = Math.min(1, Math.log1p(order.age_s ?? 0) / Math.log1p(OLD_AFTER_S));
  const props = {
    key: order.order_id,
    class: [order.priority && "priority", view.isMarked?.(order) && "marked", view.isOwn?.(order) && "own", view.onOrder && "clickable"],
    style: `${widthOf(order.quantity, view)}; --age: ${age.toFixed(1)}`,
    title: about.join("\n"),
    onclick: view.onOrder && (() => view.onOrder(order)),
  };
  return h("span.order", props, h("span", {}, lots(order.quantity), order.hidden > 0 && "+"));
}
