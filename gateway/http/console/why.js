// The live market's explanations, from which a trade can be busted.

import { explanationDialog } from "./explanation.js";
import { act } from "./state.js";

export const why = explanationDialog({ onBust: (trade) => act("The trade has been busted.", "POST", `trades/${trade.trade_id}/bust`).then(why.close) });

export const explain = (tradeId) => why.open(`trades/${tradeId}/explanation`, tradeId);
