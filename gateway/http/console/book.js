// The live book of one contract: its ladder, its phase, and whose orders are marked.

import { askFirst, isPointedAt } from "./care.js";
import { h, reveal } from "./dom.js";
import { ladderLegend, ladderPrices, ladderTable, middleOf, phaseBanner } from "./ladder.js";
import { choice, field, hasExpired, panel, PHASES } from "./parts.js";
import { act, follow, markedName, set, state } from "./state.js";
import { amend, prepare } from "./ticket.js";

const ROWS_EACH_WAY = 20;
const RECENTRE_AFTER_TICKS = 4;

let shown = { symbol: null };

addEventListener("resize", () => set());

export function bookPanel(book) {
  const isNew = shown.symbol !== book.symbol || shown.epoch !== state.epoch || !document.querySelector(".ladder table");
  if (isNew) shown = { symbol: book.symbol, epoch: state.epoch, phase: null };
  const hasDrifted = Math.abs(middleOf(book) - shown.centre) > RECENTRE_AFTER_TICKS;
  // No row comes, goes or moves under the pointer, so that a click lands where it was aimed.
  const isHeld = !isNew && isPointedAt(".ladder");
  if (isNew || shown.width !== innerWidth || (hasDrifted && !isHeld)) {
    Object.assign(shown, { centre: middleOf(book), width: innerWidth });
    queueMicrotask(() => reveal(document.querySelector(".ladder .touch")));
  }
  if (!isHeld) shown.prices = ladderPrices([book], shown.centre, ROWS_EACH_WAY);
  const rungs = ladderTable(book, {
    prices: shown.prices,
    isMarked: (order) => order.participant === markedName(),
    isOwn: (order) => order.participant === state.trader,
    onPrice: prepare,
    onOrder: (order) => amend(order.order_id),
  });
  const isExpired = hasExpired(book, state.status.time);
  const banners = [
    isExpired ? h("p.banner", { key: "banner" }, "Expired") : phaseBanner(book),
    isHeld && hasDrifted && h("p.banner", { key: "held" }, `The market is ${book.bid ?? "no"} bid, ${book.offer ?? "none"} offered. Move the pointer away to follow it.`),
  ];
  const tools = [h("span.muted.grow.clip", { title: book.matching }, book.matching), phaseMenu(book, isExpired), markMenu()];
  return panel(book.symbol, "ladder", tools, rungs, banners, ladderLegend(book));
}

/** An arrow key changes a menu's value, so choosing a phase does nothing until it is applied. */
function phaseMenu({ symbol, phase: current }, isExpired) {
  const choose = (phase) => {
    shown.phase = phase;
    set();
  };
  if (shown.phase === current) shown.phase = null;
  const { phase } = shown;
  const send = () => act(`${symbol}: ${PHASES[phase]}.`, "POST", "phase", { phase, symbols: [symbol] }).then(() => choose(null));
  const apply = () => (phase === "closed" ? askFirst(`Close ${symbol}?`, "Every participant's Day orders in it will expire. This cannot be undone.", "Close the market", send) : send());
  const menu = choice(phase ?? current, PHASES, choose, { "aria-label": "Phase", disabled: isExpired, onkeydown: (event) => event.key === "Escape" && choose(null) });
  return h("span.buttons", {}, menu, h("button", { onclick: apply, disabled: !phase || isExpired, class: phase && "due" }, "Apply"));
}

function markMenu() {
  const names = [...new Set([...state.names, markedName()])].filter(Boolean);
  const mark = (marked) => {
    set({ marked });
    follow();
  };
  return field("Mark", choice(markedName(), Object.fromEntries([["", "nobody"], ...names.map((name) => [name, name])]), mark));
}
