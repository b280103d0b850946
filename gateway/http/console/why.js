// The live market's explanations, from which a trade can be busted.

import { askFirst } from "./care.js";
import { h } from "./dom.js";
import { explanationDialog, routeOf } from "./explanation.js";
import { lots, table } from "./parts.js";
import { act, inEpoch } from "./state.js";

export const why = explanationDialog({ onBust });

export const explain = (tradeId) => why.open(inEpoch(`trades/${tradeId}/explanation`), tradeId);

function onBust(trade, match) {
  const route = routeOf(trade, match);
  const isRoute = route.length > 1;
  const rows = route.map((t) => h("tr", {}, [t.symbol, t.buyer, t.seller].map((name) => h("td.clip", {}, name)), [lots(t.quantity), t.price].map((value) => h("td.number", {}, value))));
  const explanation = [
    h("p", {}, isRoute && `It is implied, so the bust takes back all ${route.length} trades of its route. `, "Positions are reversed and the owners are told. This cannot be undone."),
    table(["Book", "Buyer", "Seller", "#Lots", "#Price"], rows),
  ];
  const bust = async () => {
    if (await act(isRoute ? `The route's ${route.length} trades have been busted.` : "The trade has been busted.", "POST", `trades/${trade.trade_id}/bust`)) explain(trade.trade_id);
    else why.close();
  };
  askFirst(isRoute ? "Bust the whole route?" : "Bust this trade?", explanation, isRoute ? `Bust ${route.length} trades` : "Bust it", bust);
}
