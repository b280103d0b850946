// From what is typed in the ticket to a request. Text that could be read in two ways is refused, in words for the user.

export const LABELS = { quantity: "Lots", price: "Price", stop_price: "Stop at", display_quantity: "Iceberg showing", min_quantity: "Minimum of", expire_time: "GTD, until" };

const MAX_LOTS = 1e9;

function readLots(text, label) {
  const count = /^(\d+|[1-9]\d{0,2}(,\d{3})+)$/.test(text) ? Number(text.replaceAll(",", "")) : 0;
  if (count < 1 || count > MAX_LOTS) throw new Error(`${label}: give a whole number from 1 to ${MAX_LOTS.toLocaleString("en-GB")}.`);
  return count;
}

function readPrice(text, label) {
  if (!/^[-+]?(\d+\.?\d*|\.\d+)$/.test(text)) throw new Error(`${label}: give a price such as 99.25, with no commas.`);
  return text;
}

function readTime(text, label) {
  if (!/^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d:\d\d)$/.test(text) || Number.isNaN(Date.parse(text))) throw new Error(`${label}: give a time such as 2027-01-04T17:00:00Z.`);
  return text;
}

const READERS = { price: readPrice, stop_price: readPrice, expire_time: readTime };
const read = (name, text) => (READERS[name] ?? readLots)(text.trim(), LABELS[name]);

/** A blank price makes a market order. */
export function newOrder({ symbol, side, quantity, price, time_in_force, kind, extra }, participant) {
  const order = { participant, symbol, side, quantity: read("quantity", quantity), price: price.trim() ? read("price", price) : null, time_in_force };
  return kind ? { ...order, [kind]: kind === "post_only" || read(kind, extra) } : order;
}

/** The terms of an order that can be amended, as text. */
export function amendable({ quantity, price, waiting, stop_price, display_quantity }) {
  const terms = { quantity: String(quantity), price: price ?? "" };
  return { ...terms, ...(waiting && { stop_price }), ...(display_quantity && { display_quantity: String(display_quantity) }) };
}

/** Only what differs is sent, so that it cannot undo what the order's owner has changed meanwhile. */
export function changesTo(order, typed) {
  const wanted = Object.entries(typed)
    .filter(([name, text]) => text.trim() || order[name] !== null)
    .map(([name, text]) => [name, read(name, text)]);
  const changed = wanted.filter(([name, value]) => order[name] === null || Number(value) !== Number(order[name]));
  if (!changed.length) throw new Error("Nothing was sent, since nothing has been changed.");
  return Object.fromEntries(changed);
}
