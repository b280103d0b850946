"""The enumerated values that only trade capture, positions and the trading session use."""

from typing import Final


class ResponseTransportType:
    INBAND: Final = "0"


class CommType:
    ABSOLUTE: Final = "3"


class PartyIDSource:
    PROPRIETARY: Final = "D"


class PartyRole:
    EXECUTING_FIRM: Final = "1"
    CONTRA_FIRM: Final = "17"
    CONTRA_CLEARING_FIRM: Final = "18"
    CONTRA_TRADER: Final = "37"
    CONTRA_INVESTOR_ID: Final = "39"


class MultiLegReportingType:
    SINGLE_SECURITY: Final = "1"
    INDIVIDUAL_LEG: Final = "2"
    MULTILEG_SECURITY: Final = "3"


class MatchStatus:
    COMPARED: Final = "0"


class TrdType:
    REGULAR_TRADE: Final = "0"


class TradeRequestType:
    ALL_TRADES: Final = "0"
    MATCHED_TRADES: Final = "1"


class TradeRequestResult:
    SUCCESSFUL: Final = 0
    UNKNOWN_INSTRUMENT: Final = 1
    INVALID_TYPE_OF_TRADE: Final = 2
    INVALID_PARTIES: Final = 3
    INVALID_TRANSPORT_TYPE: Final = 4
    INVALID_DESTINATION: Final = 5
    REQUEST_TYPE_NOT_SUPPORTED: Final = 8
    OTHER: Final = 99


class TradeRequestStatus:
    ACCEPTED: Final = 0
    COMPLETED: Final = 1
    REJECTED: Final = 2


class TradeReportTransType:
    NEW: Final = 0
    CANCEL: Final = 1


class TradeReportType:
    SUBMIT: Final = 0
    TRADE_REPORT_CANCEL: Final = 6


class PosReqType:
    POSITIONS: Final = "0"


class PosReqResult:
    VALID_REQUEST: Final = 0
    INVALID_OR_UNSUPPORTED: Final = 1
    NO_POSITIONS_FOUND: Final = 2
    NOT_AUTHORIZED: Final = 3


class PosReqStatus:
    COMPLETED: Final = 0
    REJECTED: Final = 2


class PosType:
    END_OF_DAY_QTY: Final = "FIN"
    TOTAL_TRANSACTION_QTY: Final = "TOT"


class PosAmtType:
    CASH: Final = "CASH"
    TRADE_VARIATION: Final = "TVAR"


class AccountType:
    CUSTOMER_SIDE: Final = "1"


class SettlPriceType:
    THEORETICAL: Final = 2


class SettlSessID:
    INTRADAY: Final = "ITD"


class TradingSessionID:
    DAY: Final = "1"


class TradSesMethod:
    ELECTRONIC: Final = "1"


class TradSesMode:
    SIMULATED: Final = 2


class TradSesStatus:
    HALTED: Final = 1
    OPEN: Final = 2
    CLOSED: Final = 3
    PRE_OPEN: Final = 4
    REQUEST_REJECTED: Final = 6


class TradSesStatusRejReason:
    UNKNOWN_TRADING_SESSION_ID: Final = 1
    OTHER: Final = 99
