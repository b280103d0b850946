"""What must hold for any bytes at all. The quick test and `make fuzz` both feed this."""

import re
from functools import cache
from itertools import count

from gateway.fix.wire.codec import Framer, frame, split_run
from gateway.fix.wire.message import Message
from gateway.fix.wire.validation import SIGHTINGS_BEFORE_TEMPLATE, template_for, validate
from pitsim.analysis.scenario import Scenario
from pitsim.backtesting.market.virtual_exchange import VirtualExchange
from tests.support.dialogue import NOON, Dialogue, order
from tests.support.fix import VERSIONS, Received, expect
from tests.support.server import VENUE
from tests.support.simulated_gateway import venue_of

_TERMS = f"54=1|60={NOON}|38=5|40=2|44=1"
_LEGS = "555=2|600=NEAR|623=1|624=1|600=FAR|623=1|624=2"
REQUESTS = [
    f"35=D|11=a|21=1|55=[N/A]|48=NEAR|22=8|{_TERMS}|18=6|210=2|7928=id|8000=N",
    f"35=D|11=b|526=second|453=1|448=me|447=D|452=1|21=1|55=NEAR|200=202703|{_TERMS.replace('54=1', '54=2')}",
    f"35=G|11=c|41=a|21=1|55=Z|107=NEAR|{_TERMS}|111=0|18=1",
    f"35=F|11=d|41=c|55=NEAR|54=1|60={NOON}",
    f"35=AB|11=e|55=[N/A]|{_LEGS}|{_TERMS}",
    f"35=AC|11=f|41=e|55=S|{_LEGS}|{_TERMS}",
    f"35=CA|11=g|1373=3|1374=10|55=[N/A]|1151=NEAR|60={NOON}",
    f"35=q|11=h|530=1|48=FAR|22=8|60={NOON}",
    "35=AF|584=i|585=7",
    "35=AD|568=j|569=1|263=1|55=NEAR|580=1|75=20270101|54=1",
    f"35=AN|710=k|724=0|453=1|448=A|447=D|452=1|1=acc|581=1|715=20990101|60={NOON}",
    "35=g|335=l|336=1|263=1",
    "35=V|262=m|263=1|264=1|265=1|267=4|269=0|269=4|269=7|269=9|146=2|55=[N/A]|48=NEAR|22=8|55=S",
    "35=e|324=n|55=Z|107=FAR|263=1",
    "35=c|320=o|321=0|55=NEAR|200=202703",
]
SEEDS = [
    order(2, extra="38=5|44=1.5|78=2|79=a|80=1|79=b|354=3|355=a\x01b"),
    order(4, header=f"43=Y|122={NOON}|115=firm"),
    "35=1|34=2|112=x",
    "35=2|34=3|7=1|16=0",
    "35=4|34=2|123=Y|36=9",
    "35=4|34=0|36=3",
    "35=3|34=2|45=1|58=no",
    "35=A|34=1|98=0|108=1|141=Y|789=1|1137=9",
    "35=V|34=2|262=r|263=1|264=0|267=1|269=0|146=1|55=X",
    "35=5|34=3",
    *(text.replace("|", "|34=2|", 1) for text in REQUESTS),
]


def seed_bodies():
    """Messages without their framing, so that a mutation is not stopped by the checksum."""
    return [Dialogue().wire(text).split(b"\x01", 2)[2][:-7] for text in SEEDS]


def check(data):
    """The first byte picks a version and a way to split. The rest is bodies, one to a line."""
    if not data:
        return
    version, step = VERSIONS[data[0] % 3], 1 + data[0] // 3
    lines = data[1:].split(b"\n")
    stream = b"".join(
        line[1:] if line.startswith(b"!") else frame(version, line.decode("latin-1")) for line in lines
    )
    assert messages(stream, len(stream) or 1) == messages(stream, step, templates(version)), (
        "a split or a template changed the messages"
    )

    Dialogue(version).feed(stream)
    converse(version, [[line.decode("latin-1") for line in lines]])
    d = Dialogue(version)
    d.logon()
    expected = 2
    for answer in d.feed(stream):  # Parsing each answer shows that it is well formed.
        if answer.get(43) != "Y":
            assert int(answer[34]) in (expected, 1), "a number was skipped or repeated"
            expected = int(answer[34]) + 1


def converse(version, batches):
    """What the real application sends after each batch of bodies, which are numbered afresh from 2.

    Parsing each answer shows that it is well formed.
    """
    exchange = VirtualExchange(_scenario(), is_wall_real=False)
    connection, numbers = exchange.connect(), count(2)

    def send(wires):
        for wire in wires:
            connection.receive(wire)
        while exchange.advance(exchange.start_ns):
            pass
        return [Received(wire) for wire in split_run(connection.take())]

    def numbered(body):
        return frame(version, re.sub(r"\x0134=\d+", f"\x0134={next(numbers)}", body, count=1))

    logon = Dialogue(version).wire(f"35=A|34=1|98=0|108=0|{'1137=9' * (version == 'FIXT.1.1')}")
    expect(send([logon]), "35=A")
    return [send(map(numbered, batch)) for batch in batches]


@cache
def _scenario():
    venue = venue_of(VENUE | {"start_time": "2027-01-01T12:00:00Z"})
    return Scenario(venue, None, frozenset(), 0, 0.0, 0.0)


@cache
def templates(version):
    framer = Framer(512)
    framer.feed(b"".join(frame(version, body.decode()) for body in seed_bodies()))
    made = (
        template_for(message, False)
        for message in iter(framer.take, None)
        for _ in range(SIGHTINGS_BEFORE_TEMPLATE)
    )
    found = list(dict.fromkeys(filter(None, made)))
    assert len(found) >= 7
    return found


def messages(stream, step, known=()):
    """Each with what validation says of it."""
    framer, found = Framer(512), []
    for template in known:
        framer.learn(template)
    for at in range(0, len(stream), step):
        framer.feed(stream[at : at + step])
        found += [item for item in iter(framer.take, None) if isinstance(item, Message)]
    return [(m.shape.tags, m.values, m.begin_string in VERSIONS and validate(m, False)) for m in found]
