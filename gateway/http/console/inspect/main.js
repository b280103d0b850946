// The page of `pitsim inspect`: the choice of a run, and the panels that show it. Nothing here can change a run.

import { contractList, newListMemory } from "../contracts.js";
import { h } from "../dom.js";
import { redraw, showPage, themeSwitch } from "../page.js";
import { choice, field, lots } from "../parts.js";
import { fillsPanel } from "./fills.js";
import { historyPanel } from "./history.js";
import { bookPanels, flightPanel, ordersPanel, stepsPanel, stepWithKeys } from "./moment.js";
import { go, openRun, place, readAddress, why } from "./place.js";

const memory = newListMemory();

function header({ heading, runs } = { runs: [] }) {
  const label = ({ run, name, status, profit, fills }) => `${run}: ${name}, ${status === "ok" ? `${profit}, ${lots(fills)} fills` : status}`;
  const picker = runs.length > 0 && field("Run", choice(String(place.number), Object.fromEntries(runs.map((each) => [each.run, label(each)])), openRun));
  return h("header.top", {}, h("h1", {}, "pitsim"), picker, h("span.muted.grow", {}, heading), themeSwitch());
}

function panels({ run, moment, problem }) {
  if (problem) return h("p.empty.error.wrap", { key: "problem", role: "status" }, problem);
  if (!moment) return h("p.empty", { key: "waiting", role: "status" }, "Playing the run again…");
  const onPick = (symbol) => go(({ event }) => ({ event, symbol }));
  return h(
    "main.inspect",
    { key: "run" },
    historyPanel(run, moment),
    fillsPanel(run),
    stepsPanel(run, moment),
    bookPanels(run, moment),
    ordersPanel(moment),
    flightPanel(moment),
    contractList(moment.contracts, moment.book, { time: moment.time, onPick, memory }),
  );
}

showPage(() => {
  const error = place.study?.runs.find((each) => String(each.run) === String(place.number))?.error;
  const failure = error && h("details.connect", { key: "failure" }, h("summary", {}, "This run failed. It is shown up to that point."), h("pre.wrap", {}, error));
  const notes = place.study?.notes.length > 0 && h("aside.connect", { key: "notes" }, place.study.notes.join(" "));
  return [header(place.study ?? undefined), notes, failure, panels(place), why.view()];
});
new ResizeObserver(redraw).observe(document.body);
addEventListener("keydown", (event) => place.moment && stepWithKeys(event));
addEventListener("hashchange", readAddress);
readAddress();
