"""The client against an acceptor with habits that pitsim does not have."""

import asyncio
from decimal import Decimal

import pytest

from pitsim import Client, Rejected
from pitsim.client.wire import Reader
from tests.support.fix import encode, now, with_header

ANSWERS = {
    "A": ["35=A|98=0|108=30", "35=1|112=are you there"],
    "D": [
        "35=8|37=1|11={11}|17=1|20=0|150=A|39=A",
        "35=8|37=1|11={11}|17=2|20=0|150=1|39=1|55=Q|54=1|38=5.0|32=2.0|31=1.50|14=2.0|6=1.5",
    ],
    "G": [
        "35=8|37=1|11={11}|41={41}|17=3|150=E|39=E|38=9",
        "35=9|37=1|11={11}|41={41}|39=1|434=2|58=not today",
    ],
    "F": ["35=8|37=1|11={41}|17=4|20=0|150=4|39=4|14=2"],
    "V": ["35=j|45={34}|372=V|380=3|58=no market data"],
    "1": ["35=0|112={112}"],
    "5": ["35=5"],
}


async def test_pending_reports_a_fill_as_the_first_answer_and_a_cancel_under_the_old_id():
    heard = []

    async def serve(stream, writer):
        reader, seq = Reader(stream), 0
        while message := await reader.read():
            heard.append(message)
            for text in ANSWERS.get(message[35], []):
                seq += 1
                for tag in (11, 34, 41, 112):
                    text = text.replace(f"{{{tag}}}", message.get(tag, ""))
                writer.write(encode("FIX.4.2", with_header(text, _49="OTHER", _56="A", _34=seq, _52=now())))
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as venue:
        port = venue.sockets[0].getsockname()[1]
        async with Client("A", port=port, target="OTHER", version="FIX.4.2") as client:
            order = await client.buy("Q", 5, "1.5")
            assert (order.status, order.filled, order.fills[0].price) == (
                "partially_filled",
                2,
                Decimal("1.5"),
            )
            with pytest.raises(Rejected, match="not today"):
                await order.replace(quantity=9)
            with pytest.raises(Rejected, match="no market data"):
                await client.book("Q")
            await order.cancel()
            assert (order.status, order.quantity) == ("cancelled", 5)
    assert "are you there" in [message.get(112) for message in heard]
