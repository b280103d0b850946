"""The fields of an order beyond its side, size and limit."""

from datetime import date
from typing import Final

from exchange.model.contracts import Contract
from exchange.model.instructions import Instructions
from exchange.model.orders import NO_INSTRUCTIONS
from exchange.model.protections import SelfTrade
from exchange.model.rejections import Rejection, RejectReason
from exchange.venue.clock import DAY_NS, LATEST_NS
from gateway.fix.spec import tags as t
from gateway.fix.spec.custom_tags import CME_SELF_MATCH_ID, CME_SELF_MATCH_INSTRUCTION
from gateway.fix.spec.dictionary import label
from gateway.fix.spec.values import ExecInst, OrdType
from gateway.fix.terms.echo import ECHOED_TAGS, read_echo
from gateway.fix.terms.fields import read_id, read_lots, read_price
from gateway.fix.terms.origin import Origin
from gateway.fix.terms.unsupported import CHECKED_TAGS, refuse_unsupported
from gateway.fix.wire.message import Message
from gateway.fix.wire.times import timestamp_ns

_DISPLAY_TAGS: Final = (t.DisplayQty, t.MaxFloor, t.MaxShow)
_SELF_MATCH: Final = {
    t.SelfMatchPreventionInstruction: {
        "1": SelfTrade.CANCEL_INCOMING,
        "2": SelfTrade.CANCEL_RESTING,
        "3": SelfTrade.CANCEL_BOTH,
    },
    CME_SELF_MATCH_INSTRUCTION: {"N": SelfTrade.CANCEL_INCOMING, "O": SelfTrade.CANCEL_RESTING},
}
_TAGS: Final = (
    ECHOED_TAGS
    | CHECKED_TAGS
    | frozenset(
        [
            *_DISPLAY_TAGS,
            *_SELF_MATCH,
            t.StopPx,
            t.MinQty,
            t.ExpireTime,
            t.ExpireDate,
            CME_SELF_MATCH_ID,
            t.SelfMatchPreventionID,
        ]
    )
)
_GTD: Final = "6"
_IMMEDIATE: Final = ("3", "4")


def read_instructions(
    message: Message, contract: Contract, origin: Origin, now_ns: int, is_replace: bool
) -> Instructions:
    """Engines send a 0 for a quantity that they do not use, and expiry times on orders that are not GTD."""
    is_stop = message[t.OrdType] in (OrdType.STOP, OrdType.STOP_LIMIT)
    if not (
        is_stop
        or message.shape.has_any(_TAGS)
        or origin.echo_tags
        or message.text(t.Symbol) != contract.symbol
    ):
        return NO_INSTRUCTIONS
    refuse_unsupported(message, origin, now_ns)
    may_be_gtd = message.text(t.TimeInForce, _GTD if is_replace else "0") == _GTD
    self_match_id = read_id(message, t.SelfMatchPreventionID) or read_id(message, CME_SELF_MATCH_ID)
    instructions = Instructions(
        stop_price=read_price(message, t.StopPx, contract.tick) if is_stop else None,
        display=_read_display(message, is_replace),
        minimum=_read_minimum(message, is_replace),
        post_only=ExecInst.PARTICIPATE_DONT_INITIATE in message.text(t.ExecInst).split(),
        expire_ns=_read_expiry(message, contract, origin) if may_be_gtd else None,
        self_match_id=f"{origin.firm}\x01{self_match_id}" if self_match_id else None,
        self_match=_read_self_match(message, may_be_alone=is_replace or bool(self_match_id)),
        echo=read_echo(message, contract, origin),
    )
    return NO_INSTRUCTIONS if instructions == NO_INSTRUCTIONS else instructions


def _lots_or_none(message: Message, tag: int) -> int | None:
    return read_lots(message, tag) if message.text(tag).strip("0.") else None


def _read_display(message: Message, is_replace: bool) -> int | None:
    """DisplayQty takes the place of MaxFloor, and MaxShow is a further limit."""
    floor = _lots_or_none(message, t.DisplayQty) or _lots_or_none(message, t.MaxFloor)
    limits = [lots for lots in (floor, _lots_or_none(message, t.MaxShow)) if lots]
    if limits:
        return min(limits)
    return 0 if is_replace and any(tag in message for tag in _DISPLAY_TAGS) else None


def _read_minimum(message: Message, is_replace: bool) -> int | None:
    """All or none is a minimum of the whole quantity, for an order that cannot rest."""
    if ExecInst.ALL_OR_NONE not in message.text(t.ExecInst).split():
        return _lots_or_none(message, t.MinQty)
    if is_replace or message.text(t.TimeInForce) not in _IMMEDIATE:
        raise Rejection(
            RejectReason.UNSUPPORTED,
            "ExecInst(18) G: an all-or-none order cannot rest. Use it on a new order with TimeInForce(59) 3 or 4",
        )
    return read_lots(message, t.OrderQty)


def _read_self_match(message: Message, may_be_alone: bool) -> SelfTrade | None:
    for tag, meanings in _SELF_MATCH.items():
        if (code := message.get(tag)) is None:
            continue
        if code not in meanings:
            raise Rejection(
                RejectReason.UNSUPPORTED,
                f"The self-match instruction in {label(tag)} must be {' or '.join(meanings)}",
            )
        if not may_be_alone:
            raise Rejection(
                RejectReason.OTHER,
                f"The self-match instruction in {label(tag)} needs an ID, in tag 7928 or 2362",
            )
        return meanings[code]
    return None


def _read_expiry(message: Message, contract: Contract, origin: Origin) -> int | None:
    if t.ExpireTime not in message and t.ExpireDate not in message:
        return None
    expire_ns = timestamp_ns(message.get(t.ExpireTime) or f"{message[t.ExpireDate]}-00:00:00")
    if expire_ns is None or not 0 < expire_ns < LATEST_NS:
        raise Rejection(RejectReason.OTHER, "The expiry must be a real date, from 1970 to 2199")
    if t.ExpireTime in message:
        return expire_ns
    schedule = origin.schedules.get(contract.symbol)
    return schedule.close_ns(date.fromisoformat(message[t.ExpireDate])) if schedule else expire_ns + DAY_NS
