"""What differs between the FIX versions in the messages that pitsim sends. A None is a field that is left out."""

from dataclasses import dataclass, replace
from typing import Final, NamedTuple

from exchange.config.fix_versions import FIX42, FIX44, FIX50SP2, FIXT11
from gateway.fix.spec import tags as t
from gateway.fix.spec.trade_values import TradSesStatusRejReason
from gateway.fix.spec.values import (
    BusinessRejectReason,
    ExecType,
    MassCancelRejectReason,
    OrdStatus,
    SecurityResponseType,
    SecurityTradingStatus,
    SecurityType,
)
from gateway.fix.spec.violations import Reason

_BROKER_OPTION: Final = 4
_EXCHANGE_OPTION: Final = 8
_OTHER_RESTATEMENT: Final = 99


class LegTags(NamedTuple):
    legs: int
    symbol: int
    security_id: int
    security_id_source: int
    ratio: int
    side: int


@dataclass(frozen=True, eq=False)
class Dialect:
    column: int
    """Its place in a table that has a column for each version, oldest first."""
    begin_string: str
    application_version: str | None
    last_session_reject_reason: int
    not_authorized: int

    has_exec_trans_type: bool
    """Then that field marks a bust, which has its fill's ExecType, or a status report, where that repeats OrdStatus."""
    partial_fill: str
    whole_fill: str
    replaced_while_unfilled: str
    stop_triggered: str
    stop_triggered_reason: int | None
    unsolicited_reason: int
    has_trade_ids: bool
    has_match_ids: bool
    has_auction_liquidity: bool
    has_copy_indicator: bool
    has_status_request_id: bool
    has_mass_action_report_id: bool
    other_mass_cancel_reason: int
    """4.4 lists 99, in a field that holds one character."""
    echoed: frozenset[int]
    """The references that an order and its reports can both have."""

    has_entry_ids_in_snapshots: bool
    has_last_update_time: bool
    has_implied_quote_condition: bool
    has_theoretical_price_flag: bool
    has_volume_entry: bool
    """If not, the volume is in TotalVolumeTraded."""
    pre_open: int
    has_security_status_text: bool

    multileg_type: str | None
    leg_tags: LegTags
    has_tick_size: bool
    has_security_sub_type: bool
    has_maturity_date: bool
    has_total_in_definitions: bool
    definition_in_list: int

    has_trade_id_in_captures: bool
    has_order_detail: bool
    """Then a side's OrderID and ClOrdID go last in it, after its AggressorIndicator."""
    has_trading_status_rejection: bool
    other_trading_status_reason: int | None
    """QuickFIX/J's dictionary of 4.4 has no such value."""
    has_details: bool = False
    """A session can ask for what no stock dictionary has: microseconds, aggressors, and what decides a share."""


_FIX44: Final = Dialect(
    column=1,
    begin_string=FIX44,
    application_version=None,
    last_session_reject_reason=max(Reason),
    not_authorized=BusinessRejectReason.NOT_AUTHORIZED,
    has_exec_trans_type=False,
    partial_fill=ExecType.TRADE,
    whole_fill=ExecType.TRADE,
    replaced_while_unfilled=OrdStatus.NEW,
    stop_triggered=ExecType.RESTATED,
    stop_triggered_reason=_OTHER_RESTATEMENT,
    unsolicited_reason=_EXCHANGE_OPTION,
    has_trade_ids=True,
    has_match_ids=False,
    has_auction_liquidity=False,
    has_copy_indicator=True,
    has_status_request_id=True,
    has_mass_action_report_id=False,
    other_mass_cancel_reason=MassCancelRejectReason.NOT_SUPPORTED,
    echoed=frozenset({t.SecondaryClOrdID, t.NoPartyIDs}),
    has_entry_ids_in_snapshots=False,
    has_last_update_time=False,
    has_implied_quote_condition=False,
    has_theoretical_price_flag=True,
    has_volume_entry=True,
    pre_open=SecurityTradingStatus.PRE_OPEN,
    has_security_status_text=True,
    multileg_type=SecurityType.MULTILEG,
    leg_tags=LegTags(
        legs=t.NoLegs,
        symbol=t.LegSymbol,
        security_id=t.LegSecurityID,
        security_id_source=t.LegSecurityIDSource,
        ratio=t.LegRatioQty,
        side=t.LegSide,
    ),
    has_tick_size=False,
    has_security_sub_type=True,
    has_maturity_date=True,
    has_total_in_definitions=False,
    definition_in_list=SecurityResponseType.ACCEPTED,
    has_trade_id_in_captures=False,
    has_order_detail=False,
    has_trading_status_rejection=True,
    other_trading_status_reason=None,
)
DIALECTS: Final = {
    FIX42: replace(
        _FIX44,
        column=0,
        begin_string=FIX42,
        echoed=frozenset({t.ClientID, t.ExecBroker}),
        last_session_reject_reason=Reason.INVALID_MSG_TYPE,
        not_authorized=BusinessRejectReason.OTHER,
        has_exec_trans_type=True,
        partial_fill=ExecType.PARTIAL_FILL,
        whole_fill=ExecType.FILL,
        replaced_while_unfilled=OrdStatus.REPLACED,
        stop_triggered_reason=_BROKER_OPTION,
        unsolicited_reason=_BROKER_OPTION,
        has_trade_ids=False,
        has_copy_indicator=False,
        has_status_request_id=False,
        has_theoretical_price_flag=False,
        has_volume_entry=False,
        pre_open=SecurityTradingStatus.ITS_PRE_OPENING,
        has_security_status_text=False,
        multileg_type=None,
        leg_tags=LegTags(
            legs=t.NoRelatedSym,
            symbol=t.UnderlyingSymbol,
            security_id=t.UnderlyingSecurityID,
            security_id_source=t.UnderlyingSecurityIDSource,
            ratio=t.RatioQty,
            side=t.Side,
        ),
        has_security_sub_type=False,
        has_maturity_date=False,
        has_total_in_definitions=True,
        definition_in_list=SecurityResponseType.LIST_OF_SECURITIES,
        has_trading_status_rejection=False,
    ),
    FIX44: _FIX44,
    FIXT11: replace(
        _FIX44,
        column=2,
        begin_string=FIXT11,
        echoed=_FIX44.echoed | {t.SelfMatchPreventionID},
        other_mass_cancel_reason=MassCancelRejectReason.OTHER,
        application_version=FIX50SP2,
        stop_triggered=ExecType.TRIGGERED,
        stop_triggered_reason=None,
        has_match_ids=True,
        has_auction_liquidity=True,
        has_mass_action_report_id=True,
        has_entry_ids_in_snapshots=True,
        has_last_update_time=True,
        has_implied_quote_condition=True,
        has_tick_size=True,
        has_trade_id_in_captures=True,
        has_order_detail=True,
        other_trading_status_reason=TradSesStatusRejReason.OTHER,
    ),
}
DETAILED_DIALECTS: Final = {version: replace(each, has_details=True) for version, each in DIALECTS.items()}
