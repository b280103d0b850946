// The list of contracts: by product, then by kind, with a filter.

import { curve } from "./curve.js";
import { h, reveal } from "./dom.js";
import { redraw } from "./page.js";
import { hasExpired, lots, panel, PHASES, rowButton, table } from "./parts.js";

const KINDS = { outright: "Outrights", calendar: "Calendar spreads", butterfly: "Butterflies", condor: "Condors", pack: "Packs", bundle: "Bundles" };
const MAX_SHOWN_UNFOLDED = 30;

/** What a list keeps between drawings. The folds say whether a group is open, where the user or the address has decided it. */
export const newListMemory = () => ({ filter: "", symbol: null, folds: new Map(), foldsWhileFiltering: new Map() });

const kindKey = (strip, kind) => JSON.stringify([strip, kind]);
const productKey = (strip) => JSON.stringify([strip]);

/** `book` is the chosen contract, `time` is the market's, and `onPick` takes a symbol. */
export function contractList(contracts, book, { time, onPick, memory }) {
  const { filter, folds, foldsWhileFiltering } = memory;
  const strips = Map.groupBy(contracts, (contract) => contract.strip);
  const productOf = ({ strip }) => (strips.get(strip)?.length > 1 ? strip : ""); // Those that stand alone share a group.
  if (memory.symbol !== book.symbol) {
    memory.symbol = book.symbol;
    folds.set(productKey(productOf(book)), true).set(kindKey(productOf(book), book.kind), true);
    if (!document.querySelector(".contracts tr.contract:hover")) requestAnimationFrame(() => reveal(document.querySelector(".contracts tr.current")));
  }
  const words = filter.toLowerCase().split(/\s+/).filter(Boolean);
  const found = contracts.filter((contract) => words.every((word) => searchText(contract).includes(word)));
  const view = { time, onPick, current: book.symbol, folds: words.length ? foldsWhileFiltering : folds, opensAll: words.length > 0 || contracts.length <= MAX_SHOWN_UNFOLDED };
  const rows = [...Map.groupBy(found, productOf)].flatMap(([strip, members]) => productRows(strip, members, view));
  const list = table(["Symbol", "#Bid", "#Offer", "#Last", "#Volume"], rows, "No contract matches.");
  return panel("Contracts", "contracts", filterBox(found, memory, onPick), list, curve(strips.get(book.strip) ?? [], book, { time, onPick }));
}

const searchText = ({ symbol, strip, kind, security_id }) => [symbol, strip, kind, KINDS[kind], security_id].join(" ").toLowerCase();

function filterBox(found, memory, onPick) {
  const oninput = (event) => {
    memory.filter = event.target.value;
    memory.foldsWhileFiltering.clear();
    redraw();
  };
  const onkeydown = (event) => event.key === "Enter" && found.length > 0 && onPick(found[0].symbol);
  return h("input", { type: "search", value: memory.filter, placeholder: "Filter, as in H27 butterfly", "aria-label": "Filter contracts", oninput, onkeydown });
}

function productRows(strip, members, view) {
  const kinds = Map.groupBy(members, (contract) => contract.kind);
  const product = { key: productKey(strip), className: "product", label: strip || "Single contracts", count: members.length, startsOpen: true };
  if (!strip) return group(product, view, () => contractRows(members, view));
  return group(product, view, () =>
    Object.keys(KINDS)
      .filter((kind) => kinds.has(kind))
      .flatMap((kind) => {
        const heading = { key: kindKey(strip, kind), className: "kind", label: KINDS[kind], count: kinds.get(kind).length, startsOpen: view.opensAll || kind === "outright" };
        return group(heading, view, () => contractRows(kinds.get(kind), view));
      }),
  );
}

function group({ key, className, label, count, startsOpen }, view, rows) {
  const isOpen = view.folds.get(key) ?? startsOpen;
  const onclick = () => {
    view.folds.set(key, !isOpen);
    redraw();
  };
  const props = { "data-column": "row", tabindex: className === "product" ? 0 : -1, "aria-expanded": String(isOpen) };
  const button = h("button.plain", props, h("span.arrow", { "aria-hidden": "true" }, isOpen ? "▾" : "▸"), label, " ", h("span.muted", {}, lots(count)));
  return [h("tr.clickable.fold", { key: `group ${key}`, class: className, onclick }, h("td", { colspan: 5 }, button)), ...(isOpen ? rows() : [])];
}

function contractRows(contracts, { current, time, onPick }) {
  return contracts.flatMap((contract, n) => {
    const row = h(
      "tr.clickable.contract",
      { key: `contract ${contract.symbol}`, class: contract.symbol === current && "current", title: about(contract), onclick: () => onPick(contract.symbol) },
      h("td", {}, rowButton(contract.symbol === current, contract.symbol)),
      contract.phase === "open"
        ? [h("td.number.buy", {}, contract.bid), h("td.number.sell", {}, contract.offer)]
        : h("td.number.warning", { colspan: 2 }, hasExpired(contract, time) ? "Expired" : PHASES[contract.phase]),
      h("td.number", {}, contract.last_price),
      h("td.number.muted", {}, lots(contract.volume)),
    );
    const startsPolicy = contract.matching !== contracts[n - 1]?.matching;
    return startsPolicy ? [h("tr.group", { key: `policy of ${contract.symbol}` }, h("td", { colspan: 5 }, contract.matching)), row] : [row];
  });
}

function about({ symbol, legs, ratios, tick_size, expiry, point_value, currency, fees }) {
  const lines = [
    symbol,
    legs?.map((leg, n) => `${ratios[n] > 0 ? "+" : ""}${ratios[n]} ${leg}`).join(", "),
    `Tick ${tick_size}`,
    point_value && `A point is worth ${point_value} ${currency}`,
    fees && `A lot costs a maker ${fees.maker} and a taker ${fees.taker} ${currency}`,
    expiry && `Expires ${expiry}`,
  ];
  return lines.filter(Boolean).join("\n");
}
