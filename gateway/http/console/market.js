// The market view: contracts, one contract's ladder and ticket, its chart and its tape.

import { bookPanel } from "./book.js";
import { priceChart } from "./chart.js";
import { contractList, newListMemory } from "./contracts.js";
import { h } from "./dom.js";
import { clockTime, lots, panel, rowButton, sideLabel, table } from "./parts.js";
import { go, state } from "./state.js";
import { ticket } from "./ticket.js";
import { explain } from "./why.js";

const TAPE_ROWS = 100;

const memory = newListMemory();

export function marketView() {
  const { contracts, book, trades } = state;
  if (!book) return [];
  const list = contractList(contracts, book, { time: state.status.time, onPick: (symbol) => go("market", symbol), memory });
  return [list, bookPanel(book), ticket(book), panel("Price", "price", null, priceChart(trades, book)), tape(trades)];
}

function tape(trades) {
  const rows = trades.slice(0, TAPE_ROWS).map((trade, n) => {
    const resting = trade.aggressor === "buy" ? trade.seller : trade.aggressor === "sell" ? trade.buyer : (trade.buyer ?? trade.seller);
    return h(
      "tr.clickable",
      { key: trade.trade_id, class: trade.busted && "busted", onclick: () => explain(trade.trade_id) },
      h("td.muted", {}, rowButton(n === 0, clockTime(trade.time))),
      h("td", {}, trade.aggressor ? sideLabel(trade.aggressor) : h("span.muted", {}, trade.implied ? "implied" : "auction")),
      h("td.number", {}, lots(trade.quantity)),
      h("td.number", {}, trade.price),
      h("td.clip", {}, resting ?? h("span.muted", {}, "implied")),
    );
  });
  const hint = h("span.muted", {}, "Click one to see why");
  return panel("Trades", "tape", hint, table(["Time", "Taker", "#Lots", "#Price", "Maker"], rows, "Nothing has traded yet."));
}
