"""What a request for trades or positions covers: whose, and in which contracts. No criterion is ignored."""

from collections.abc import Container
from typing import Final

from exchange.limits import MAX_ID_LENGTH
from exchange.model.contracts import Contract
from exchange.model.rejections import Rejection
from gateway.fix.sessions.session import FixSession
from gateway.fix.spec import tags as t
from gateway.fix.spec.dictionary import Layout, dictionary, label
from gateway.fix.spec.trade_values import PartyRole, ResponseTransportType
from gateway.fix.spec.values import SecurityType
from gateway.fix.terms.instruments import INSTRUMENT, NO_SYMBOL, Instruments, Naming, naming_in
from gateway.fix.wire.message import Message

FIRST_CUSTOM_TAG: Final = 5000
_ALWAYS_READ: Final = frozenset(
    {
        *INSTRUMENT,
        t.SecurityType,
        t.NoPartyIDs,
        t.PartyID,
        t.PartyIDSource,
        t.PartyRole,
        t.SubscriptionRequestType,
        t.ResponseTransportType,
        t.Text,
        t.EncodedTextLen,
        t.EncodedText,
    }
)
_DESCRIPTIVE: Final = frozenset(
    {t.SecuritySubType, t.CFICode, t.Product, t.SecurityExchange, t.ContractMultiplier}
)
"""Beside the name of one contract, these narrow nothing."""

_PARTY: Final = frozenset({t.PartyID, t.PartyRole})
_COUNTERPARTIES: Final = frozenset(
    {
        PartyRole.CONTRA_FIRM,
        PartyRole.CONTRA_CLEARING_FIRM,
        PartyRole.CONTRA_TRADER,
        PartyRole.CONTRA_INVESTOR_ID,
    }
)


class Unserved(Exception):
    """A request is refused, because of the field with that tag."""

    def __init__(self, tag: int, text: str) -> None:
        super().__init__(text)
        self.tag = tag
        self.text = text


class Criteria:
    def __init__(
        self,
        session: FixSession,
        message: Message,
        instruments: Instruments,
        also_read: frozenset[int],
        participants: Container[str] | None = None,
    ) -> None:
        """Raises Unserved if the message has a field that neither this nor its caller reads.

        Given the venue's `participants`, any other party is taken to be the asker's own.
        """
        self.owners = _owners(session, message, participants)
        self.contracts = _contracts(message, instruments)
        """None for all, those no longer listed among them."""
        self.security_type = one_of(message, t.SecurityType, SecurityType.FUTURE, SecurityType.MULTILEG)
        one_of(message, t.ResponseTransportType, ResponseTransportType.INBAND)
        is_one = self.contracts is not None and len(self.contracts) == 1
        _refuse_the_rest(message, _ALWAYS_READ | also_read | (_DESCRIPTIVE if is_one else frozenset()))


def one_of(message: Message, tag: int, *served: str) -> str:
    """The field's value, or nothing if it is absent."""
    if tag not in message:
        return ""
    value = plain(message[tag])
    if value not in served:
        raise Unserved(tag, f"{label(tag)} {value[:20]} is not supported. Use {' or '.join(served)}")
    return value


def plain(value: str) -> str:
    """A number may come with zeros in front."""
    return (value.lstrip("0") or "0") if value.isdecimal() else value


def read_id(message: Message, tag: int) -> str:
    if len(message.text(tag)) > MAX_ID_LENGTH:
        raise Unserved(tag, f"{label(tag)} is longer than {MAX_ID_LENGTH} characters")
    return message.text(tag)


def _owners(session: FixSession, message: Message, participants: Container[str] | None) -> frozenset[str]:
    sources, named = session.settings.drop_copy_of, set[str]()
    for party in message.entries(t.NoPartyIDs, _PARTY):
        name = party.get(t.PartyID, "")
        if plain(party.get(t.PartyRole, "")) in _COUNTERPARTIES:
            raise Unserved(t.PartyID, "Trading is anonymous, so a counterparty cannot be asked for")
        if name in sources:
            named.add(name)
        elif name not in (session.comp_id, session.settings.firm) and (
            participants is None or name in participants
        ):
            raise Unserved(
                t.PartyID,
                f"PartyID(448) '{name[:80]}' is not this session, nor one that it copies. Give {session.comp_id}",
            )
    return frozenset(named or [session.comp_id, *sources])


def _contracts(message: Message, instruments: Instruments) -> list[Contract] | None:
    naming = naming_in(message)
    if naming in (Naming(), Naming(NO_SYMBOL)):
        return None
    if naming.is_empty():
        raise Unserved(t.Symbol, "The instrument has no name. Add a symbol or a product in Symbol(55)")
    try:
        return instruments.covered_by(naming)
    except Rejection as rejection:
        raise Unserved(t.Symbol, rejection.text) from None


def _refuse_the_rest(message: Message, read: frozenset[int]) -> None:
    version = dictionary(message.begin_string)
    body = version.body(message.msg_type) or Layout()
    harmless = read.union(_tags_of(version.header), _tags_of(version.trailer))
    for tag, value in zip(message.shape.tags, message.values, strict=True):
        is_custom = tag >= FIRST_CUSTOM_TAG and tag not in version.tags
        is_empty_group = body.members.get(tag) is not None and plain(value) == "0"
        if tag not in harmless and not is_custom and not is_empty_group:
            raise Unserved(tag, f"{label(tag)} is not supported as a criterion. Leave it out")


def _tags_of(layout: Layout) -> list[int]:
    return [*layout.members, *[tag for group in layout.members.values() if group for tag in _tags_of(group)]]
