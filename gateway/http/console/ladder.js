// The price ladder. Each queue is drawn from the price outwards, so its front is nearest the middle.

import { h, moveWithArrows } from "./dom.js";
import { choice, field, lots, panel, PHASES } from "./parts.js";
import { toPrice, toTicks } from "./prices.js";
import { act, set, state } from "./state.js";
import { amend, prepare } from "./ticket.js";

const ROWS_EACH_WAY = 8;
const RECENTRE_AFTER_TICKS = 4;
const OLD_AFTER_S = 120;

let centre = { symbol: null, ticks: 0 };

export function ladder(book) {
  const ticksOf = (price) => toTicks(price, book.tick_size);
  const levels = { buy: new Map(book.bids.map((l) => [ticksOf(l.price), l])), sell: new Map(book.offers.map((l) => [ticksOf(l.price), l])) };
  const middle = Math.round(ticksOf(book.bid ?? book.offer ?? book.last_price ?? book.reference_price ?? "0"));
  const last = book.last_price === null ? null : ticksOf(book.last_price);
  // The prices stay put while the market is near the middle, so that a click lands where it was aimed.
  if (centre.symbol !== book.symbol || Math.abs(middle - centre.ticks) > RECENTRE_AFTER_TICKS) {
    centre = { symbol: book.symbol, ticks: middle };
    requestAnimationFrame(() => document.querySelector(".ladder .touch")?.scrollIntoView({ block: "center" }));
  }
  const around = Array.from({ length: 2 * ROWS_EACH_WAY }, (_, n) => centre.ticks + ROWS_EACH_WAY - n);
  const prices = [...new Set([...around, ...levels.buy.keys(), ...levels.sell.keys()])].sort((a, b) => b - a);
  const marked = state.marked ?? state.status.connected[0] ?? "";
  const widest = Math.max(1, ...[...book.bids, ...book.offers].map((level) => level.quantity + level.implied));

  const rows = prices.map((ticks, n) => {
    const price = toPrice(ticks, book.tick_size);
    const [bid, offer] = [levels.buy.get(ticks), levels.sell.get(ticks)];
    const classes = [ticks === middle && "touch", n && prices[n - 1] - ticks > 1 && "after-gap"].filter(Boolean).join(" ");
    return h(
      "tr",
      { key: price, class: classes, "data-price": price },
      queue("buy", bid, widest, marked),
      size("buy", bid, price, ticks === middle),
      h("th.price", { scope: "row", class: ticks === last && "last", title: ticks === last && "Last trade" }, price),
      size("sell", offer, price, false),
      queue("sell", offer, widest, marked),
    );
  });
  const names = Object.fromEntries([["", "nobody"], ...[...new Set([...state.names, marked])].filter(Boolean).map((name) => [name, name])]);
  const setPhase = (phase) => act(`${book.symbol}: ${PHASES[phase]}.`, "POST", "phase", { phase, symbols: [book.symbol] });
  const tools = [h("span.muted.grow.clip", {}, book.matching), choice(book.phase, PHASES, setPhase, { "aria-label": "Phase" }), field("Mark", choice(marked, names, (name) => set({ marked: name })))];
  const heads = ["Bid queue, front at right", "▲ Bids", "Price", "▼ Offers", "Offer queue, front at left"].map((text) => h("th", { scope: "col" }, text));
  const grid = h("table", {}, h("thead", {}, h("tr", {}, heads)), h("tbody", {}, rows));
  return panel(book.symbol, "ladder", tools, phaseBanner(book), h("div.scroll", { key: "rungs", onkeydown: moveWithArrows }, grid), legend(book));
}

function phaseBanner({ phase, indicative }) {
  const outlook = indicative ? `: it would open at ${indicative.price}, trading ${lots(indicative.quantity)} lots` : "";
  return phase !== "open" && h("p.banner", { key: "banner" }, PHASES[phase] + outlook);
}

function size(side, level, price, isTabStop) {
  const label = `${side === "buy" ? "Buy" : "Sell"} at ${price}${level ? `, behind ${level.quantity} lots` : ""}`;
  const props = { "data-column": side, tabindex: isTabStop ? 0 : -1, "aria-label": label, title: label, onclick: () => prepare(side, price) };
  const shown = [level?.quantity > 0 && lots(level.quantity), level?.implied > 0 && h("small", {}, `+${lots(level.implied)}`)];
  return h("td.size", { class: side }, h("button.plain", props, shown));
}

function queue(side, level, widest, marked) {
  const width = (quantity) => `flex-basis: ${(100 * quantity) / widest}%`;
  const blocks = (level?.queue ?? []).map((order, n) => {
    const classes = [order.priority && "priority", order.participant === marked && "marked", order.participant === state.trader && "own"];
    const about = `No. ${n + 1}: ${order.participant} ${order.client_order_id}\n${lots(order.quantity)} lots, ${order.age_s.toFixed(1)} s old`;
    const age = Math.min(1, Math.log1p(order.age_s) / Math.log1p(OLD_AFTER_S));
    return h(
      "span.order",
      {
        key: order.order_id,
        class: classes.filter(Boolean).join(" "),
        style: `${width(order.quantity)}; --age: ${age.toFixed(1)}`,
        title: about + (order.priority ? ", priority order" : "") + (order.hidden ? `, ${lots(order.hidden)} more hidden` : ""),
        onclick: () => amend(order.order_id),
      },
      h("span", {}, lots(order.quantity), order.hidden > 0 && "+"),
    );
  });
  const unlisted = level ? level.quantity - level.queue.reduce((sum, order) => sum + order.quantity, 0) : 0;
  const extra = (kind, quantity, title) => quantity > 0 && h(`span.order.${kind}`, { key: kind, style: width(quantity), title });
  return h(
    "td.queue",
    { class: side },
    h("div", {}, blocks, extra("more", unlisted, `${level?.orders - blocks.length} more orders`), extra("implied", level?.implied, `${level?.implied} lots implied`)),
  );
}

function legend({ waiting_stops }) {
  const item = (classes, text, age = 0.4) => h("span", {}, h("span.order", { class: classes, style: `--age: ${age}` }), text);
  return h("footer.legend", {}, item("", "new", 0), item("", "old", 1), item("priority", "priority"), item("implied", "implied"), item("marked", "marked"), item("own", "yours"), waiting_stops > 0 && `${waiting_stops} stops waiting`);
}
