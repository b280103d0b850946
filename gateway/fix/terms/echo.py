"""What a request says that its order's reports repeat. Each part is FIX text, kept under a name."""

from typing import Final

from exchange.model.contracts import Contract
from exchange.model.rejections import Rejection, RejectReason
from gateway.fix.spec import tags as t
from gateway.fix.spec.dialects import DIALECTS
from gateway.fix.terms.instruments import BESIDES_SYMBOL, NO_SYMBOL, naming_in
from gateway.fix.terms.multileg import LEG_TAGS, MULTILEG, legs_in
from gateway.fix.terms.origin import Origin
from gateway.fix.wire.codec import encode
from gateway.fix.wire.message import Message

MAX_ECHO_LENGTH: Final = 4096

VERSION: Final = "version"
INSTRUMENT: Final = "instrument"
LEGS: Final = "legs"
PARTIES: Final = "parties"
CUSTOM: Final = "+"
"""It begins the name of a custom tag's part. A standard tag's name is its number."""

_PARTY_TAGS: Final = frozenset(
    {t.NoPartyIDs, t.PartyID, t.PartyIDSource, t.PartyRole, t.NoPartySubIDs, t.PartySubID, t.PartySubIDType}
)
_DESCRIBING: Final = (t.SecurityType, t.SecurityExchange)
_SINGLE: Final = (t.SecondaryClOrdID, t.ClientID, t.ExecBroker, t.SelfMatchPreventionID)
ECHOED_TAGS: Final = BESIDES_SYMBOL | frozenset([*_DESCRIBING, *_SINGLE, t.NoPartyIDs, t.NoLegs])


def read_echo(message: Message, contract: Contract | None, origin: Origin) -> dict[str, str] | None:
    parts = echo_of(message, contract, origin)
    if sum([len(text) for text in parts.values()]) > MAX_ECHO_LENGTH:
        raise Rejection(
            RejectReason.OTHER,
            f"The parties and other fields that reports repeat have over {MAX_ECHO_LENGTH} characters",
        )
    return parts or None


def echo_of(message: Message, contract: Contract | None, origin: Origin) -> dict[str, str]:
    """Only what a report can hold in the message's version, since other tags may have been let in."""
    dialect, parts = DIALECTS.get(message.begin_string), dict[str, str]()
    if dialect is None:
        return parts
    naming, legs = naming_in(message), legs_in(message) if message.msg_type in MULTILEG else []
    if legs:
        entries = [encode({tag: leg.get(tag) for tag in LEG_TAGS}) for leg in legs if t.LegSymbol in leg]
        parts[LEGS] = encode({t.NoLegs: len(entries)}) + "".join(entries)
        naming = naming._replace(symbol="") if naming.symbol == NO_SYMBOL else naming
    named = naming.echo(contract, dialect) + encode({tag: message.get(tag) for tag in _DESCRIBING})
    if contract is None or named != encode({t.Symbol: contract.symbol}):
        parts[INSTRUMENT] = named
    if t.NoPartyIDs in message and t.NoPartyIDs in dialect.echoed:
        fields = zip(message.shape.tags, message.values, strict=True)
        parts[PARTIES] = "".join([encode({tag: value}) for tag, value in fields if tag in _PARTY_TAGS])
    parts |= {
        str(tag): encode({tag: message[tag]}) for tag in _SINGLE if tag in message and tag in dialect.echoed
    }
    parts |= {f"{CUSTOM}{tag}": encode({tag: message[tag]}) for tag in origin.echo_tags if tag in message}
    return {VERSION: message.begin_string, **parts} if parts else parts


def repeated(echo: dict[str, str], begin_string: str, is_copy: bool, is_leg: bool) -> str:
    """All but the instrument. Another version gets nothing, and a drop copy no custom tags."""
    if echo.get(VERSION) != begin_string:
        return ""
    left_out = (VERSION, INSTRUMENT, LEGS if is_leg else "")
    return "".join(
        [text for name, text in echo.items() if name not in left_out and not (is_copy and name[0] == CUSTOM)]
    )


def symbol_as_named(echo: dict[str, str], begin_string: str, symbol: str) -> str:
    """The value of Symbol, with any further fields of the instrument behind it."""
    named = echo.get(INSTRUMENT) if echo.get(VERSION) == begin_string else None
    return symbol if named is None else named[3:-1]
