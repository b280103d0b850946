// The live book of one contract: its ladder, its phase, and whose orders are marked.

import { h } from "./dom.js";
import { ladderLegend, ladderPrices, ladderTable, middleOf, phaseBanner } from "./ladder.js";
import { choice, field, panel, PHASES } from "./parts.js";
import { act, set, state } from "./state.js";
import { amend, prepare } from "./ticket.js";

const RECENTRE_AFTER_TICKS = 4;

let centre = { symbol: null, ticks: 0 };

export function bookPanel(book) {
  if (centre.symbol !== book.symbol || Math.abs(middleOf(book) - centre.ticks) > RECENTRE_AFTER_TICKS) {
    centre = { symbol: book.symbol, ticks: middleOf(book) };
    requestAnimationFrame(() => document.querySelector(".ladder .touch")?.scrollIntoView({ block: "center" }));
  }
  const marked = state.marked ?? state.status.connected[0] ?? "";
  const names = Object.fromEntries([["", "nobody"], ...[...new Set([...state.names, marked])].filter(Boolean).map((name) => [name, name])]);
  const setPhase = (phase) => act(`${book.symbol}: ${PHASES[phase]}.`, "POST", "phase", { phase, symbols: [book.symbol] });
  const tools = [h("span.muted.grow.clip", {}, book.matching), choice(book.phase, PHASES, setPhase, { "aria-label": "Phase" }), field("Mark", choice(marked, names, (name) => set({ marked: name })))];
  const rungs = ladderTable(book, {
    prices: ladderPrices([book], centre.ticks),
    isMarked: (order) => order.participant === marked,
    isOwn: (order) => order.participant === state.trader,
    onPrice: prepare,
    onOrder: (order) => amend(order.order_id),
  });
  return panel(book.symbol, "ladder", tools, rungs, phaseBanner(book), ladderLegend(book));
}
