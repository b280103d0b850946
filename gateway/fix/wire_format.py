"""FIX messages as the log and the console show them."""

from typing import Final

from exchange.text import readable
from gateway.fix.spec import tags as t
from gateway.fix.spec.dictionary import names
from gateway.fix.wire.codec import frame, split_run
from gateway.fix.wire.message import SOH, Message
from gateway.transport.activity import MAX_SHOWN_LENGTH, WireFormat

SECRET_TAGS: Final = frozenset(
    {t.RawData, t.Password, t.SecureData, t.NewPassword, t.EncryptedPassword, t.EncryptedNewPassword}
)


def without_secrets(message: Message) -> bytes:
    if not message.shape.has_any(SECRET_TAGS):
        return message.wire
    fields = zip(message.shape.tags, message.values, strict=True)
    return frame(
        message.begin_string, "".join(f"{tag}={'***' if tag in SECRET_TAGS else v}\x01" for tag, v in fields)
    )


def _describe(wire: bytes) -> tuple[str, str]:
    text = readable(wire[:MAX_SHOWN_LENGTH].decode("latin-1"))
    return names()["messages"].get(text.split(SOH, 3)[2].removeprefix("35="), "message"), text


FIX: Final = WireFormat("fix", split_run, _describe)
