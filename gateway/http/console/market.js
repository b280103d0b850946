// The market view: contracts, one contract's ladder, ticket, chart and tape, and the trader's orders and fills.

import { bookPanel } from "./book.js";
import { priceChart } from "./chart.js";
import { contractList, newListMemory } from "./contracts.js";
import { h } from "./dom.js";
import { ownFills, ownOrders } from "./own.js";
import { panel } from "./parts.js";
import { go, state } from "./state.js";
import { tape } from "./tape.js";
import { ticket } from "./ticket.js";

const memory = newListMemory();

function onPick(symbol) {
  go("market", symbol);
  scrollTo(0, 0); // On a small screen the ladder is above the list.
}

export function marketView() {
  const { contracts, book, trades, unknown } = state;
  if (!contracts) return [];
  const list = contractList(contracts, book ?? {}, { time: state.status.time, onPick, memory });
  if (!book) return [list, panel("No such contract", "unknown", null, h("p.empty.wrap", {}, unknown))];
  return [list, bookPanel(book), ticket(book), ownOrders(book), ownFills(), panel("Price", "price", null, priceChart(trades, book)), tape(book)];
}
