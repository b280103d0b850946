// Playing the other side: the order ticket, what it would trade or get by resting, and the trader's live orders.

import { h } from "./dom.js";
import { api, tell } from "./page.js";
import { choice, field, lots, panel, sideLabel, table } from "./parts.js";
import { act, follow, set, state } from "./state.js";
import { why } from "./why.js";

const PREVIEW_EVERY_MS = 500;
const TIMES_IN_FORCE = { day: "Day", gtc: "GTC", ioc: "IOC", fok: "FOK" };
const KINDS = { "": "Plain", post_only: "Post only", stop_price: "Stop at", display_quantity: "Iceberg showing", min_quantity: "Minimum of", expire_time: "GTD, until" };

const draft = { symbol: null, side: "buy", quantity: "10", price: "", time_in_force: "day", kind: "", extra: "", amending: null };
const preview = { question: null, answer: null, busy: false };

function edit(changes) {
  Object.assign(draft, changes);
  set();
}

export function prepare(side, price) {
  edit(draft.amending?.side === side ? { price } : { side, price, amending: null });
  document.querySelector("[name=quantity]").select();
}

export async function amend(orderId) {
  try {
    const order = await api("GET", `orders/${orderId}`);
    edit({ amending: order, side: order.side, quantity: String(order.quantity), price: order.price ?? "" });
    document.querySelector("[name=quantity]").focus();
  } catch (error) {
    tell(error.message, true);
  }
}

function order() {
  const { symbol, side, quantity, price, time_in_force, kind, extra } = draft;
  const unusual = kind && { [kind]: kind === "post_only" || extra };
  return { participant: state.trader, symbol, side, quantity, price: price.trim() || null, time_in_force, ...unusual };
}

const outcome = (o) => `${lots(o.filled)} filled, ${lots(o.open)} open${o.reason ? ` (${o.reason})` : ""}.`;

async function send(event) {
  event.preventDefault();
  const { quantity, price } = order();
  if (!draft.amending) await act(outcome, "POST", "orders", order());
  else if (await act(outcome, "PATCH", `orders/${draft.amending.order_id}`, { quantity, price })) edit({ amending: null });
}

async function cancel(orderId) {
  await act("Cancelled.", "DELETE", `orders/${orderId}`);
  edit({ amending: null });
}

/** Ask again when the ticket or the book has changed, but one question at a time. */
async function refreshPreview(book) {
  const question = JSON.stringify([order(), book.phase, book.volume, ...[book.bids, book.offers].map((side) => side.map((l) => [l.price, l.quantity, l.implied]))]);
  if (preview.busy || question === preview.question) return;
  Object.assign(preview, { question, busy: true });
  preview.answer = await api("POST", "previews", order()).catch((error) => ({ error: error.message }));
  set();
  setTimeout(() => {
    preview.busy = false;
    set();
  }, PREVIEW_EVERY_MS);
}

export function ticket(book) {
  if (draft.symbol !== book.symbol) {
    Object.assign(draft, { symbol: book.symbol, price: book.bid ?? book.reference_price ?? "", amending: null });
    preview.answer = null;
  }
  const { amending } = draft;
  if (!amending) refreshPreview(book);
  const input = (name, props) => h("input", { name, value: draft[name], autocomplete: "off", oninput: (e) => edit({ [name]: e.target.value }), ...props });
  const setTrader = (event) => {
    set({ trader: event.target.value.trim() || "CONSOLE" });
    follow();
  };
  const form = h(
    "form",
    { onsubmit: send, onkeydown: (event) => event.key === "Escape" && edit({ amending: null }) },
    field("Side", choice(draft.side, { buy: "▲ Buy", sell: "▼ Sell" }, (side) => edit({ side }), { name: "side", disabled: !!amending })),
    field(amending ? "Total lots" : "Lots", input("quantity", { inputmode: "numeric", required: true })),
    field("Price", input("price", { inputmode: "decimal", placeholder: "market" })),
    field("Lasts", draft.kind === "expire_time" ? h("input", { value: "GTD", disabled: true }) : choice(draft.time_in_force, TIMES_IN_FORCE, (time_in_force) => edit({ time_in_force }), { disabled: !!amending })),
    h("button.send", { class: draft.side, type: "submit" }, amending ? "Amend" : draft.side === "buy" ? "▲ Buy" : "▼ Sell"),
  );
  const setKind = (kind) => edit({ kind, time_in_force: kind === "expire_time" ? "day" : draft.time_in_force, extra: kind === "expire_time" ? `${state.status.time.slice(0, 11)}23:59:00Z` : "" });
  const tools = [
    h("span.buttons.grow", {}, choice(draft.kind, KINDS, setKind, { "aria-label": "Kind of order" }), draft.kind && draft.kind !== "post_only" ? input("extra", { "aria-label": KINDS[draft.kind] }) : null),
    field("Trade as", h("input", { name: "trader", placeholder: state.trader, maxlength: 64, onchange: setTrader })),
  ];
  return panel("Order", "ticket", tools, h("div.entry", {}, form, amending ? amendment(amending) : sharing(preview.answer)), ownOrders());
}

function amendment(old) {
  return h(
    "p.preview",
    {},
    `Amending ${old.participant}'s order ${old.client_order_id || old.order_id}. Only a reduction keeps its place. `,
    h("span.buttons", {}, h("button", { onclick: () => cancel(old.order_id) }, "Cancel the order"), h("button", { onclick: () => edit({ amending: null }) }, "Leave it")),
  );
}

function sharing(answer) {
  if (!answer || answer.error) return h("p.preview.error", {}, answer?.error);
  const shares = answer.matches.flatMap((match) => match.trades).filter((trade) => trade.aggressor);
  const makerOf = (trade) => (trade.implied ? "implied" : draft.side === "buy" ? trade.seller : trade.buyer);
  return h(
    "p.preview",
    {},
    h("strong", {}, `Would fill ${lots(answer.filled)} and rest ${lots(answer.resting)}. `),
    answer.reason && `${answer.reason}. `,
    answer.unexplained > 0 && `${lots(answer.unexplained)} more matches are too many to show. `,
    answer.matches.length > 0 && h("button", { onclick: () => why.preview(answer.matches) }, "Show the working"),
    shares.slice(0, 30).map((trade) => h("span.share", {}, `${makerOf(trade)} `, h("b", {}, lots(trade.quantity)))),
    answer.joining && joining(answer.joining),
  );
}

function joining({ ahead, priority, shares, reason }) {
  return h(
    "span.joining",
    {},
    priority && " It would have priority.",
    ahead > 0 && ` Better prices hold ${lots(ahead)}.`,
    shares.length > 0 && ` From the next ${draft.side === "buy" ? "seller" : "buyer"} it would get`,
    shares.map((share) => h("span.share", {}, h("b", {}, lots(share.lots)), ` of ${lots(share.incoming)}`)),
    reason && ` ${reason}.`,
  );
}

function ownOrders() {
  const rows = state.own.map((o) =>
    h(
      "tr",
      { key: o.order_id },
      h("td", {}, sideLabel(o.side)),
      h("td.number", {}, lots(o.open)),
      h("td.number", {}, o.waiting ? `stop ${o.stop_price}` : o.price),
      h("td.number", {}, h("span.buttons", {}, h("button", { onclick: () => amend(o.order_id), "aria-label": "Amend", title: "Amend" }, "✎"), h("button", { onclick: () => cancel(o.order_id), "aria-label": "Cancel", title: "Cancel" }, "✕"))),
    ),
  );
  return table(["Yours", "#Open", "#Price", ""], rows, "Click a size on the ladder to start an order.");
}
