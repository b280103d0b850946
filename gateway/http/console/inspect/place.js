// Where the inspector stands: a run of the study, and a moment of that run. The address keeps both.

import { explanationDialog } from "../explanation.js";
import { h } from "../dom.js";
import { api, redraw, tell } from "../page.js";
import { lots, signed } from "../parts.js";

const MAX_WAITING_MOVES = 3;

export const place = { study: null, number: null, run: null, moment: null, problem: null, fill: null, opening: null };
export const why = explanationDialog();

let moves = Promise.resolve();
let waitingMoves = 0;

export const ask = (path, query = {}) => api("GET", `inspect/${place.number}${path}?${new URLSearchParams(query)}`);
export const amount = (value) => (value > 0 ? "+" : "") + value.toLocaleString("en-GB", { minimumFractionDigits: 2, maximumFractionDigits: place.run.unit === "points" ? 4 : 2 });

export const fees = () => (place.run.unit === "points" ? "before fees" : "after any fees");

export async function readAddress() {
  const { run, ...moment } = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  try {
    place.study ??= await api("GET", "inspect");
  } catch (error) {
    place.problem = error.message;
    return redraw();
  }
  return openRun(run ?? place.study.first_run ?? place.study.runs[0].run, moment);
}

export async function openRun(number, moment = {}) {
  const opening = (place.opening = Symbol());
  Object.assign(place, { number, run: null, moment: null, problem: null, fill: null });
  redraw();
  const found = await ask("").then((run) => ({ run }), (error) => ({ problem: error.message }));
  if (place.opening !== opening) return;
  Object.assign(place, found);
  redraw();
  if (!place.run) return;
  const [first] = place.run.notable.losses.concat(place.run.marks);
  if (Object.keys(moment).length) await go(moment);
  if (!place.moment) await (first ? goToFill(first) : go({ event: 0 }));
}

/** Moves are made in turn, each from where the last one ended. `to` is a query, or makes one from that moment. */
export function go(to) {
  const opening = place.opening;
  waitingMoves += 1;
  moves = moves.then(async () => {
    try {
      const query = { ...(place.moment && { symbol: place.moment.book.symbol }), ...(typeof to === "function" ? to(place.moment) : to) };
      const moment = await ask("/moment", query);
      if (place.opening !== opening) return;
      place.moment = moment;
      history.replaceState(null, "", `#${new URLSearchParams({ run: place.number, event: moment.event, symbol: moment.book.symbol })}`);
    } catch (error) {
      if (place.opening === opening) tell(error.message, true);
    } finally {
      waitingMoves -= 1;
      redraw();
    }
  });
  return moves;
}

/** A key that is held down must not run on after it is let go. */
export function step(direction, by, isRepeat = false) {
  if (!isRepeat || waitingMoves < MAX_WAITING_MOVES) go(({ event }) => ({ event, step: direction, by }));
}

export function goToFill(fill) {
  place.fill = fill;
  return go({ fill: fill.fill_id, symbol: fill.symbol });
}

export const inWords = (fill) => `${fill.quantity < 0 ? "Busted: " : ""}${fill.session} ${fill.side === "buy" ? "bought" : "sold"} ${lots(Math.abs(fill.quantity))} ${fill.symbol} at ${fill.price}`;

export function explain(fill) {
  const facts = [
    fill.markout_ticks !== null && `Its markout after 10 s is ${signed(fill.markout_ticks.toFixed(2))} ticks.`,
    fill.profit !== null && `At the run's last marks it made ${amount(fill.profit)} ${place.run.unit}, ${fees()}.`,
  ];
  const against = fill.counterparty ? `, against ${fill.counterparty}` : "";
  const preface = h("p.preface", {}, h("b", {}, `${inWords(fill)}${against}.`), " ", facts.filter(Boolean).join(" "));
  return why.open(`inspect/${place.number}/trades/${fill.fill_id}/explanation`, fill.fill_id, preface);
}
