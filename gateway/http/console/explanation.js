// "Why this fill?" Every number comes from the exchange: there is no arithmetic here.

import { h } from "./dom.js";
import { api, redraw, tell } from "./page.js";
import { lots, sideLabel, signed, table } from "./parts.js";

const MAX_ROWS = 200;
const MAX_CHARTED = 16;
const LIST = new Intl.ListFormat("en-GB");

/**
 * Makes the dialog. `open` fetches an explanation from a path of the API, `preview` shows matches that have not
 * happened, and `view` goes in the page. `onBust`, if there is one, is given the trade and its match.
 */
export function explanationDialog({ onBust } = {}) {
  let shown = null;
  const show = (next) => {
    shown = next;
    redraw();
  };
  const close = () => show(null);

  /** `preface` is anything to show above the working. */
  async function open(path, tradeId, preface = null) {
    try {
      const match = await api("GET", path);
      show({ matches: [match], trade: match.trades.find((trade) => trade.trade_id === tradeId), preface });
    } catch (error) {
      tell(error.message, true);
    }
  }

  function view() {
    if (!shown) return null;
    const { matches, trade, preface } = shown;
    const bust = onBust && trade && !trade.busted && h("button", { key: "bust", onclick: () => onBust(trade, matches[0]) }, "Bust this trade");
    return h(
      "dialog",
      { key: "explanation", onclose: close, "aria-labelledby": "why" },
      h("header", {}, h("h2.grow", { id: "why" }, trade ? "Why this fill?" : "How it would be shared"), bust, h("button", { key: "close", onclick: (event) => event.target.closest("dialog").close(), autofocus: true }, "Close")),
      trade?.busted && h("p.banner", {}, routeOf(trade, matches[0]).length > 1 ? "This trade has been busted, with the rest of its route." : "This trade has been busted."),
      preface,
      matches.map((match) => matchSection(match, trade ? "traded" : "would trade", new Set([trade?.buy_order_id, trade?.sell_order_id]))),
    );
  }

  return { open, preview: (matches) => show({ matches }), close, view };
}

/** The trades that a bust of this one takes back. */
export function routeOf(trade, { routes, trades }) {
  const route = routes.find((ids) => ids.includes(trade.trade_id)) ?? [trade.trade_id];
  return trades.filter((each) => route.includes(each.trade_id));
}

/** The working of one match, for use outside the dialog too. `chosen` is a set of the order IDs to pick out. */
export function matchSection(match, verb, chosen) {
  const { aggressor, buyer, seller } = match.trades[0];
  const who = aggressor ? `${aggressor === "buy" ? buyer : seller}'s incoming ${aggressor}` : "The auction";
  const busted = match.trades.filter((trade) => trade.busted).length;
  const varies = match.trades.some((trade) => trade.symbol === match.symbol && trade.price !== match.price);
  return h(
    "article",
    {},
    h("p.lead", {}, `${who} ${verb} `, h("b", {}, lots(match.quantity)), ` ${match.symbol} at ${varies ? "an average of " : ""}`, h("b", {}, match.price), "."),
    match.price !== match.book_price && h("p", {}, `The book showed ${match.book_price}, since an implied price is rounded to the tick. A fill is at what its legs add up to.`),
    busted > 0 && h("p.warning", {}, `Busted since: ${lots(busted)} of this match's trades. The working is as it was at the time.`),
    match.aggregates.length > 0 && aggregates(match),
    match.levels.map((level) => levelSection(level, chosen)),
    match.trades.some((trade) => trade.implied || trade.legs) && legs(match),
  );
}

function aggregates(match) {
  const rows = match.aggregates.map((each) =>
    h("tr", {}, h("td.wrap", {}, each.books.length ? `Implied by ${LIST.format(each.books)}` : each.priority ? "The priority order, before any sharing" : "Explicit orders"), h("td.number", {}, lots(each.size)), h("td.number.fill", {}, lots(each.lots))),
  );
  return [h("h3", {}, "First, among the aggregates at this price"), table(["In the policy's order", "#Size", "#Lots"], rows)];
}

function legs(match) {
  const rows = match.trades.map((t) =>
    h(
      "tr",
      { class: t.busted && "busted" },
      h("td", {}, t.symbol),
      h("td", {}, t.buyer),
      h("td", {}, t.seller),
      [lots(t.quantity), t.price].map((value) => h("td.number", {}, value)),
      h("td.wrap", {}, t.legs?.map((leg) => h("span.share.leg", {}, `${signed(leg.ratio)} ${leg.symbol} at `, h("b", {}, leg.price)))),
    ),
  );
  return [h("h3", {}, "The legs"), table(["Book", "Buyer", "Seller", "#Lots", "#Price", "What one lot buys and sells"], rows)];
}

function levelSection(level, chosen) {
  const { working, orders, excerpt } = level;
  const places = orders.map((_, n) => n).filter((n) => n < MAX_ROWS || chosen.has(orders[n].order_id));
  const largest = working.resting.reduce((a, b) => Math.max(a, b));
  const rows = places.map((n) =>
    h(
      "tr",
      { class: chosen.has(orders[n].order_id) && "current" },
      h("td.number.muted", {}, placeOf(level, n)),
      h("td.clip", {}, orders[n].participant, " ", h("span.muted", {}, orders[n].client_order_id)),
      h("td.number", {}, lots(working.resting[n]), h("span.gauge", { style: `--part: ${(100 * working.resting[n]) / largest}%` })),
      excerpt && h("td.number", {}, lots(excerpt.ahead[n])),
      working.weights && h("td.number", {}, BigInt(working.weights[n]).toLocaleString("en-GB")),
      working.steps.map((step) => h("td.number", {}, shareCell(step.shares[n]))),
      h("td.number.fill", {}, lots(working.fills[n])),
    ),
  );
  const headings = ["#", "Order, oldest first", "#Size before", ...(excerpt ? ["#Lots ahead"] : []), ...(working.weights ? ["#Weight"] : []), ...working.steps.map((step) => `#${step.name}`), "#Fill"];
  const hidden = orders.length - places.length + (excerpt ? 0 : level.unlisted);
  return [
    h("h3", {}, `${level.symbol} `, sideLabel(level.side), ` resting at ${level.price}: ${lots(working.incoming)} lots by ${working.policy}`),
    table(headings, rows),
    h(
      "ul.rules",
      {},
      excerpt && h("li", {}, `The level had ${lots(excerpt.quantity)} lots in ${lots(excerpt.orders)} orders. ${lots(level.unlisted)} of the orders got nothing and are not listed.`),
      hidden > 0 && h("li", {}, `${lots(hidden)} more orders stood behind these.`),
      working.weight_rule && h("li", {}, h("b", {}, "Weight: "), working.weight_rule),
      working.steps.map((step) => h("li", {}, h("b", {}, `${step.name}, with ${lots(step.available)} to share: `), step.rule)),
    ),
    orders.length > 1 && level.alternatives.length > 0 && otherPolicies(level, places.filter((n) => n < MAX_CHARTED || chosen.has(orders[n].order_id))),
  ];
}

function placeOf({ excerpt }, n) {
  return excerpt ? excerpt.places[n] : n + 1;
}

function shareCell(share) {
  if (!share) return null;
  return [share.exact && share.remark !== "exact" && h("span.muted", {}, `${share.exact} ${share.remark} `), h("b", {}, lots(share.lots))];
}

function otherPolicies(level, places) {
  const { working, orders, alternatives, unlisted, excerpt } = level;
  const series = [{ policy: "This policy", fills: working.fills }, ...alternatives];
  const largest = Math.max(1, ...series.flatMap((each) => places.map((n) => each.fills[n])));
  const bars = (n) =>
    series.map(({ policy, fills }, s) =>
      h("span.bar", { class: `series-${s}`, style: `height: ${(100 * fills[n]) / largest}%`, title: `${policy}: ${fills[n]}` }, h("span", {}, fills[n])),
    );
  return h(
    "figure.policies",
    {},
    h("figcaption", {}, `Under other policies, with no priority order${unlisted && !excerpt ? ", among the orders listed" : ""}:`, series.map(({ policy }, s) => h("span", {}, h("i", { class: `series-${s}` }), policy))),
    h("div.groups", { tabindex: 0, style: `--bar-width: ${Math.max(21, 7 * String(largest).length)}px` }, places.map((n) => h("div", {}, h("div.bars", {}, bars(n)), h("span.clip", {}, `${placeOf(level, n)}. ${orders[n].participant}`)))),
  );
}
