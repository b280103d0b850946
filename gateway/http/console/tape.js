// One contract's trades: the latest as they come, or an older page.

import { h } from "./dom.js";
import { api, tell } from "./page.js";
import { clockTime, lots, panel, rowButton, sideLabel, table } from "./parts.js";
import { inEpoch, set, state } from "./state.js";
import { explain } from "./why.js";

const TAPE_ROWS = 100;

let older = null;

function turnTo(page) {
  older = page;
  document.querySelector(".tape .scroll")?.scrollTo(0, 0);
  set();
}

export function tape({ symbol }) {
  const of = JSON.stringify([state.epoch, state.busts, symbol]);
  if (older?.of !== of) older = null;
  const trades = older?.trades ?? state.trades.slice(0, TAPE_ROWS);
  const turnBack = () =>
    api("GET", inEpoch(`trades?${new URLSearchParams({ symbol, limit: TAPE_ROWS, before: trades.at(-1).trade_id })}`)).then(
      (page) => (page.length ? turnTo({ of, trades: page }) : tell("There are no older trades.")),
      (error) => tell(error.message, true),
    );
  const tools = [
    h("span.muted.grow.clip", {}, "Click one to see why"),
    h("span.buttons", {}, older && h("button.due", { key: "latest", onclick: () => turnTo(null) }, "Latest"), trades.length === TAPE_ROWS && h("button.repeats", { key: "older", onclick: turnBack }, "Older")),
  ];
  return panel("Trades", "tape", tools, table(["Time", "Taker", "#Lots", "#Price", "Maker"], trades.map(tradeRow), "Nothing has traded yet."));
}

function tradeRow(trade, n) {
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
}
