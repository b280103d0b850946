// A run's fills: its largest gains and losses, its worst markouts, or all of them a page at a time.

import { h } from "../dom.js";
import { redraw, tell } from "../page.js";
import { clockTime, lots, panel, rowButton, sideLabel, signed, table } from "../parts.js";
import { amount, ask, explain, goToFill, place } from "./place.js";

const LISTS = { losses: "Losses", gains: "Gains", markouts: "Worst markouts", all: "All" };
const NONE = { losses: "No fill lost money.", gains: "No fill made money.", markouts: "No fill had a negative markout.", all: "The run had no fills." };
const PAGE = 100;

let list = "losses";
let page = { run: null, offset: 0, fills: [] };

async function turnTo(offset) {
  const { run } = place;
  page = { run, offset, fills: page.run === run ? page.fills : [] };
  try {
    const fills = await ask("/fills", { offset, limit: PAGE });
    if (page.run === run && page.offset === offset) page.fills = fills;
  } catch (error) {
    tell(error.message, true);
  }
  redraw();
}

export function fillsPanel(run) {
  if (list === "all" && page.run !== run) turnTo(0);
  const tab = ([name, label]) => {
    const onclick = () => {
      list = name;
      redraw();
    };
    return h("button", { "aria-pressed": String(name === list), onclick }, label);
  };
  const last = list === "markouts" ? "#10 s, ticks" : `#${run.unit}`;
  const rows = (list === "all" ? page.fills : run.notable[list]).map(row);
  return panel("Fills", "fills", h("span.buttons", {}, Object.entries(LISTS).map(tab)), table(["Time", "Fill", "#Price", last, ""], rows, NONE[list]), list === "all" && pager(run.fills));
}

function row(fill, n) {
  const value = list === "markouts" ? fill.markout_ticks : fill.profit;
  const shown = value === null ? "unknown" : list === "markouts" ? signed(value.toFixed(2)) : amount(value);
  const isCurrent = place.fill?.fill_id === fill.fill_id && place.fill.order_id === fill.order_id;
  return h(
    "tr.clickable",
    { class: isCurrent && "current", onclick: () => goToFill(fill) },
    h("td.muted", {}, rowButton(n === 0, clockTime(fill.time))),
    h("td.wrap", {}, fill.busted && h("span.warning", {}, fill.quantity < 0 ? "Bust of " : "Later busted: "), sideLabel(fill.side), ` ${lots(Math.abs(fill.quantity))} ${fill.symbol}`),
    h("td.number", {}, fill.price),
    h("td.number", { class: value < 0 && "down" }, shown),
    h("td", {}, h("button", { onclick: () => explain(fill) }, "Why?")),
  );
}

function pager(count) {
  const { offset } = page;
  const turn = (label, to) => h("button", { disabled: to < 0 || to >= count, onclick: () => turnTo(to) }, label);
  return count > PAGE && h("footer.pager", {}, turn("Earlier", offset - PAGE), h("span.muted", {}, `${lots(offset + 1)} to ${lots(Math.min(offset + PAGE, count))} of ${lots(count)}`), turn("Later", offset + PAGE));
}
