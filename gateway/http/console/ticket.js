// Playing the other side: the ticket for a new order, or for an amendment.

import { h } from "./dom.js";
import { api, tell } from "./page.js";
import { choice, field, lots, panel, SIDES } from "./parts.js";
import { preview } from "./preview.js";
import { act, follow, inEpoch, set, state, USUAL_TRADER } from "./state.js";
import { amendable, changesTo, LABELS, newOrder } from "./terms.js";

const BOUNCE_MS = 400; // The same request again so soon is a key or a finger that bounced.
const TIMES_IN_FORCE = { day: "Day", gtc: "GTC", ioc: "IOC", fok: "FOK" };
const KINDS = { "": "Plain", post_only: "Post only", ...Object.fromEntries(["stop_price", "display_quantity", "min_quantity", "expire_time"].map((name) => [name, LABELS[name]])) };

const draft = { symbol: null, side: "buy", quantity: "10", trader: state.trader };
let amending = null; // The order, and what has been typed for it.
let opening = 0; // How many amendments are waiting for their orders. The ticket sends nothing meanwhile.
let sending = null;

function edit(changes, target = draft) {
  Object.assign(target, changes);
  set();
}

/** The lots are left blank, or a click or an Enter that was meant for the amendment would place a new order. */
export function leaveAmendment() {
  if (amending) edit({ quantity: "" });
  amending = null;
}

export function prepare(side, price) {
  leaveAmendment();
  edit({ side, price });
  document.querySelector("[name=quantity]").select();
}

export async function amend(orderId) {
  const { epoch } = state;
  opening += 1;
  set();
  try {
    const order = await api("GET", inEpoch(`orders/${orderId}`));
    if (order.symbol !== draft.symbol || epoch !== state.epoch) return;
    if (!order.open) return tell(`Too late: the order is already ${order.status}.`, true);
    amending = { order, epoch, typed: amendable(order) };
    set();
    document.querySelector("[name=quantity]")?.focus();
    document.querySelector(".ticket")?.scrollIntoView({ block: "nearest" });
  } catch (error) {
    tell(error.message, true);
  } finally {
    opening -= 1;
    set();
  }
}

export async function cancel(orderId) {
  await act("Cancelled.", "DELETE", `orders/${orderId}`);
  if (amending?.order.order_id === orderId) leaveAmendment();
}

/** While another contract is on its way, or the feed is down, what is on the screen may mislead. */
const isCurrent = () => state.online && state.symbol === draft.symbol && !opening && !isFromBeforeReset();

/** Such an amendment stays on the screen, dead, so that what is typed for it cannot become a new order. */
const isFromBeforeReset = () => amending !== null && amending.epoch !== state.epoch;

const outcome = (o) => `${lots(o.filled)} filled, ${lots(o.open)} open${o.reason ? ` (${o.reason})` : ""}.`;

function amendmentOutcome(order, { quantity }) {
  const remark = quantity <= order.filled ? ` ${lots(order.filled)} had already filled, so a total of ${lots(quantity)} ends the order.` : "";
  return `Amended ${order.participant}'s order: ${outcome(order)}${remark}`;
}

async function send(event, amended) {
  event.preventDefault();
  if (amended !== amending || !isCurrent()) return;
  setTrader(); // A tap on the button may leave the name's box without its change event.
  try {
    const request = amended ? ["PATCH", `orders/${amended.order.order_id}`, changesTo(amended.order, amended.typed)] : ["POST", "orders", newOrder(draft, state.trader)];
    if (sending?.text === JSON.stringify(request)) return;
    const sent = (sending = { text: JSON.stringify(request) });
    if ((await act(amended ? (order) => amendmentOutcome({ ...amended.order, ...order }, request[2]) : outcome, ...request)) && amended === amending) leaveAmendment();
    setTimeout(() => sending === sent && (sending = null), BOUNCE_MS);
  } catch (error) {
    tell(error.message, true);
  }
}

/** Nothing but the side and the lots carries over to another contract. */
function startOn(book) {
  leaveAmendment();
  const price = (draft.side === "buy" ? book.bid : book.offer) ?? book.reference_price ?? book.last_price ?? book.bid ?? book.offer ?? "";
  Object.assign(draft, { symbol: book.symbol, price, time_in_force: "day", kind: "", extra: "" });
}

export function ticket(book) {
  if (draft.symbol !== book.symbol) startOn(book);
  const amended = amending;
  const props = { onsubmit: (event) => send(event, amended), onkeydown: (event) => event.key === "Escape" && leaveAmendment() };
  const [fields, remarks] = amended ? [amendmentFields(amended, book), aboutAmendment(amended.order)] : [orderFields(book), aboutOrder(book)];
  return panel(amended ? "Amend an order" : "Order", "ticket", !amended && orderTools(), h("div.entry", { key: "entry" }, h("form", props, fields), remarks));
}

const input = (name, target, props) => h("input", { name, value: target[name], autocomplete: "off", oninput: (event) => edit({ [name]: event.target.value }, target), ...props });

/** A phone's keypad for decimals may have no minus, which a strategy's price needs. */
const priceKeys = (book) => (book.legs ? "text" : "decimal");

const sendButton = (side, label) => h("button.send", { class: side, type: "submit", disabled: !isCurrent() }, label);

function orderFields(book) {
  const { side, kind, price, time_in_force } = draft;
  return [
    field("Side", choice(side, SIDES, (side) => edit({ side }), { name: "side" })),
    field(LABELS.quantity, input("quantity", draft, { inputmode: "numeric" })),
    field(LABELS.price, input("price", draft, { inputmode: priceKeys(book), placeholder: "market" })),
    field("Lasts", kind === "expire_time" ? h("input", { value: "GTD", disabled: true }) : choice(time_in_force, TIMES_IN_FORCE, (time_in_force) => edit({ time_in_force }))),
    sendButton(side, SIDES[side] + (kind === "stop_price" ? " stop" : "") + (price.trim() ? "" : " at market")),
  ];
}

function setTrader() {
  sessionStorage.trader = draft.trader = draft.trader.replace(/\p{Cc}/gu, "").trim() || USUAL_TRADER;
  if (draft.trader === state.trader) return;
  set({ trader: draft.trader, own: [], fills: null });
  follow();
}

function orderTools() {
  const { kind } = draft;
  const setKind = (kind) => edit(kind === "expire_time" ? { kind, time_in_force: "day", extra: `${state.status.time.slice(0, 11)}23:59:00Z` } : { kind, extra: "" });
  return [
    h("span.buttons.grow", {}, choice(kind, KINDS, setKind, { "aria-label": "Kind of order" }), kind in LABELS && input("extra", draft, { "aria-label": LABELS[kind] })),
    field("Trade as", input("trader", draft, { maxlength: 64, onchange: setTrader })),
  ];
}

function aboutOrder(book) {
  if (!state.online) return h("p.preview.error", {}, "Orders cannot be sent until the exchange answers again.");
  if (!draft.quantity) return h("p.preview.muted", {}, "Type the lots for a new order.");
  try {
    return preview(newOrder(draft, state.trader), book);
  } catch (error) {
    return h("p.preview.error", {}, error.message);
  }
}

function amendmentFields({ order, typed }, book) {
  const others = Object.keys(typed).filter((name) => name !== "quantity");
  return [
    field("Side", choice(order.side, SIDES, null, { name: "side", disabled: true })),
    field("Total lots", input("quantity", typed, { inputmode: "numeric" })),
    others.map((name) => field(LABELS[name], input(name, typed, { inputmode: priceKeys(book), placeholder: order[name] === null && "market" }))),
    sendButton(order.side, "Amend"),
  ];
}

function aboutAmendment({ order_id, participant, client_order_id, filled }) {
  const leave = h("button", { onclick: leaveAmendment }, "Leave it");
  if (isFromBeforeReset()) return h("p.preview.error", {}, "This order went with the reset. ", leave);
  return h(
    "p.preview",
    {},
    "Amending ",
    h("b", { class: participant !== state.trader && "warning" }, `${participant}'s`),
    ` order ${client_order_id || order_id}. `,
    filled > 0 && `The total includes the ${lots(filled)} filled. `,
    "Only a reduction keeps its place. ",
    h("span.buttons", {}, h("button", { onclick: () => cancel(order_id) }, "Cancel the order"), leave),
  );
}
