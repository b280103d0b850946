// What the order in the ticket would trade now, and what it would get by resting.

import { h } from "./dom.js";
import { api, redraw } from "./page.js";
import { lots } from "./parts.js";
import { why } from "./why.js";

const PREVIEW_EVERY_MS = 500;
const MAX_SHARES_SHOWN = 30;

const latest = { question: null, order: null, answer: null, busy: false };

/** Ask again when the order or the book has changed, but one question at a time. */
async function refresh(order, book) {
  const question = JSON.stringify([order, book.phase, book.volume, ...[book.bids, book.offers].map((side) => side.map((l) => [l.price, l.quantity, l.implied]))]);
  if (latest.busy || question === latest.question) return;
  Object.assign(latest, { question, busy: true });
  const answer = await api("POST", "previews", order).catch((error) => ({ error: error.message }));
  Object.assign(latest, { order, answer, question: answer.error ? null : question });
  redraw();
  setTimeout(() => {
    latest.busy = false;
    redraw();
  }, PREVIEW_EVERY_MS);
}

/** An answer about another order is not shown. */
export function preview(order, book) {
  refresh(order, book);
  const { answer } = latest;
  if (JSON.stringify(order) !== JSON.stringify(latest.order)) return h("p.preview.muted", {}, "…");
  if (answer.error) return h("p.preview.error", {}, answer.error);
  const shares = answer.matches.flatMap((match) => match.trades).filter((trade) => trade.aggressor);
  const makerOf = (trade) => (trade.implied ? "implied" : order.side === "buy" ? trade.seller : trade.buyer);
  return h(
    "p.preview",
    {},
    h("strong", {}, `Would fill ${lots(answer.filled)} and rest ${lots(answer.resting)}. `),
    answer.reason && `${answer.reason}. `,
    answer.unexplained > 0 && `${lots(answer.unexplained)} more matches are too many to show. `,
    answer.matches.length > 0 && h("button", { onclick: () => why.preview(answer.matches) }, "Show the working"),
    shares.slice(0, MAX_SHARES_SHOWN).map((trade) => h("span.share", {}, `${makerOf(trade)} `, h("b", {}, lots(trade.quantity)))),
    answer.joining && joining(answer.joining, order.side),
  );
}

function joining({ ahead, priority, shares, reason }, side) {
  return h(
    "span.joining",
    {},
    priority && " It would have priority.",
    ahead > 0 && ` Better prices hold ${lots(ahead)}.`,
    shares.length > 0 && ` From the next ${side === "buy" ? "seller" : "buyer"} it would get`,
    shares.map((share) => h("span.share", {}, h("b", {}, lots(share.lots)), ` of ${lots(share.incoming)}`)),
    reason && ` ${reason}.`,
  );
}
