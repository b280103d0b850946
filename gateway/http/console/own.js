// The ticket's trader: its live orders in this contract, and its fills in any.

import { isPointedAt } from "./care.js";
import { h } from "./dom.js";
import { tell } from "./page.js";
import { clockTime, lots, panel, rowButton, sideLabel, table } from "./parts.js";
import { state } from "./state.js";
import { amend, cancel } from "./ticket.js";
import { explain } from "./why.js";

let listed = { of: null, orders: [] };
let known = { of: null, tradeIds: new Set() };

export function ownOrders(book) {
  const of = JSON.stringify([state.epoch, state.trader, book.symbol]);
  const live = new Map(state.own.map((order) => [order.order_id, order]));
  // Under the pointer an order that ends keeps its row, or the next one's Cancel would take its place.
  const held = listed.of === of && isPointedAt(".own-orders") ? listed.orders : [];
  listed = { of, orders: [...new Map([...held.map((order) => [order.order_id, { ...order, open: 0 }]), ...live]).values()] };
  const headings = ["Side", "#Open", "#Price", "#Place", "#Ahead", ""];
  return panel("Yours", "own-orders", h("span.muted.clip", {}, `Orders in ${book.symbol}`), table(headings, listed.orders.map(orderRow), "Click a size on the ladder to start an order."));
}

function orderRow({ order_id, side, open, price, waiting, stop_price, place, lots_ahead }) {
  const button = (label, sign, action) => h("button", { onclick: () => action(order_id), "aria-label": label, title: label, disabled: !open }, sign);
  const numbers = (...values) => values.map((value) => h("td.number", {}, value));
  return h(
    "tr",
    { key: order_id, class: !open && "ended" },
    h("td", {}, sideLabel(side)),
    numbers(lots(open), price ?? "market"),
    open && place ? numbers(lots(place), lots(lots_ahead)) : h("td.number.muted", { colspan: 2 }, open ? waiting && `stop ${stop_price}` : "ended"),
    h("td.number", {}, h("span.buttons", {}, button("Amend", "✎", amend), button("Cancel", "✕", cancel))),
  );
}

export function ownFills() {
  // A trade with oneself is a fill on each side.
  const fills = (state.fills ?? []).flatMap((trade) => [trade.buyer === state.trader && { ...trade, side: "buy" }, trade.seller === state.trader && { ...trade, side: "sell" }]).filter(Boolean);
  if (state.fills) announce(fills);
  const rows = fills.map((fill, n) =>
    h(
      "tr.clickable",
      { key: `${fill.trade_id} ${fill.side}`, class: fill.busted && "busted", onclick: () => explain(fill.trade_id) },
      h("td.muted", {}, rowButton(n === 0, clockTime(fill.time))),
      h("td", {}, sideLabel(fill.side)),
      h("td.number", {}, lots(fill.quantity)),
      h("td.number", {}, fill.price),
      h("td.wrap", {}, fill.symbol),
    ),
  );
  return panel("Your fills", "own-fills", h("span.muted.clip", {}, `As ${state.trader}`), table(["Time", "Side", "#Lots", "#Price", "Contract"], rows, "None yet."));
}

/** One notice covers all that is new, summed by side, contract and price. */
function announce(fills) {
  const of = JSON.stringify([state.epoch, state.trader]);
  const fresh = known.of === of ? fills.filter((fill) => !known.tradeIds.has(fill.trade_id)) : [];
  known = { of, tradeIds: new Set(fills.map((fill) => fill.trade_id)) };
  const sums = [...Map.groupBy(fresh.reverse(), ({ side, symbol, price }) => `${side} ${symbol} ${price}`).values()].map(
    (same) => `${same[0].side === "buy" ? "bought" : "sold"} ${lots(same.reduce((sum, fill) => sum + fill.quantity, 0))} ${same[0].symbol} at ${same[0].price}`,
  );
  if (sums.length) tell(`${state.trader} ${sums.slice(0, 3).join(", ")}${sums.length > 3 ? ", and more" : ""}.`);
}
