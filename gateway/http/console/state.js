// What the page knows, and its connection to the exchange.

import { api, redraw, tell } from "./page.js";

const TRADES_KEPT = 300;
const RETRY_MS = 1000;
export const USUAL_TRADER = "CONSOLE";

export const state = {
  view: "market",
  symbol: "",
  selected: "", // The participant chosen in the sessions view.
  trader: sessionStorage.trader ?? USUAL_TRADER, // Whom the ticket trades as.
  marked: null, // Whose orders the ladder marks, once that has been chosen.
  epoch: null, // That of what is on the screen, which a request must still find.
  online: false,
  trades: [],
  fills: null,
};

let stream = null;
let retry = 0;

export function set(changes = {}) {
  Object.assign(state, changes);
  redraw();
}

export const markedName = () => state.marked ?? state.status?.connected[0] ?? "";

/** Follow the current view. A hidden tab follows nothing. */
export function follow() {
  stream?.close();
  clearTimeout(retry);
  if (document.hidden) return;
  const marked = markedName();
  const asked = state.view === "market" ? { symbol: state.symbol, participant: state.trader, marked } : { participant: state.selected };
  stream = new EventSource(`api/live?${new URLSearchParams(Object.entries({ view: state.view, ...asked }).filter(([, value]) => value))}`);
  stream.onmessage = (event) => {
    const { tape, ...parts } = JSON.parse(event.data);
    if (tape) parts.trades = [...tape.trades, ...(tape.afresh ? [] : state.trades)].slice(0, TRADES_KEPT);
    set({ ...parts, symbol: state.symbol || (parts.book?.symbol ?? ""), online: true });
    if (asked.marked !== undefined && markedName() !== marked) follow();
  };
  stream.onerror = () => {
    stream.close();
    set({ online: false });
    retry = setTimeout(follow, RETRY_MS);
  };
}

/** IDs start again after a reset, so the exchange refuses a request that was made of what it showed before one. */
export const inEpoch = (path) => `${path}${path.includes("?") ? "&" : "?"}epoch=${state.epoch}`;

/** Do something for the user, and say how it went. `done` is words, or makes them from the answer. */
export async function act(done, method, path, body) {
  try {
    const answer = await api(method, inEpoch(path), body);
    tell(typeof done === "function" ? done(answer) : done);
    return true;
  } catch (error) {
    tell(error.message, true);
    return false;
  }
}

export function go(view, name = "") {
  location.hash = `${view}/${encodeURIComponent(name)}`;
}
