// What the page knows, and its connection to the exchange.

import { api, redraw, tell } from "./page.js";

const TRADES_KEPT = 300;
const RETRY_MS = 1000;

export const state = {
  view: "market",
  symbol: "",
  selected: "", // The participant chosen in the sessions view.
  trader: "CONSOLE", // Whom the ticket trades as.
  marked: null, // Whose orders the ladder marks. Until one is chosen, the first FIX session's.
  online: false,
  trades: [],
};

let stream = null;
let retry = 0;

export function set(changes = {}) {
  Object.assign(state, changes);
  redraw();
}

/** Follow the current view. A hidden tab follows nothing. */
export function follow() {
  stream?.close();
  clearTimeout(retry);
  if (document.hidden) return;
  const query = new URLSearchParams({ view: state.view, symbol: state.symbol });
  const participant = state.view === "market" ? state.trader : state.selected;
  if (participant) query.set("participant", participant);
  stream = new EventSource(`api/live?${query}`);
  stream.onmessage = (event) => {
    const { tape, ...parts } = JSON.parse(event.data);
    if (tape) parts.trades = [...tape.trades, ...(tape.afresh ? [] : state.trades)].slice(0, TRADES_KEPT);
    set({ ...parts, online: true });
  };
  stream.onerror = () => {
    stream.close();
    set({ online: false });
    retry = setTimeout(follow, RETRY_MS);
  };
}

/** Do something for the user, and say how it went. `done` is words, or makes them from the answer. */
export async function act(done, method, path, body) {
  try {
    const answer = await api(method, path, body);
    tell(typeof done === "function" ? done(answer) : done, false);
    return true;
  } catch (error) {
    tell(error.message, true);
    return false;
  }
}

export function go(view, name = "") {
  location.hash = `${view}/${encodeURIComponent(name)}`;
}
