"""A stock QuickFIX initiator that keeps 50 lots at the best bid. It trades only from its callbacks, so it repeats.

pitsim backtest --command "python examples/quickfix/joiner.py" --duration 300
"""

import itertools
import os
import sys
import tempfile
import threading
from pathlib import Path

import quickfix as fix

SYMBOL = "EURIBOR-H27"


class Joiner(fix.Application):
    def __init__(self):
        super().__init__()
        self.has_ended = threading.Event()
        self.names = (f"j{n}" for n in itertools.count())
        self.order = None
        """Its ClOrdID and price."""

    def send(self, session, kind, *fields, groups=()):
        message = fix.Message()
        message.getHeader().setField(fix.MsgType(kind))
        for field in fields:
            message.setField(field)
        for count_tag, field in groups:
            entry = fix.Group(count_tag, field.getTag())
            entry.setField(field)
            message.addGroup(entry)
        fix.Session.sendToTarget(message, session)

    def onLogon(self, session):
        wanted = [(267, fix.MDEntryType(fix.MDEntryType_BID)), (146, fix.Symbol(SYMBOL))]
        terms = fix.MDReqID("bid"), fix.SubscriptionRequestType("1"), fix.MarketDepth(1), fix.MDUpdateType(0)
        self.send(session, fix.MsgType_MarketDataRequest, *terms, groups=wanted)

    def fromApp(self, message, session):
        fields = dict(field.split("=", 1) for field in message.toString().split("\x01")[:-1])
        if fields["35"] == "8" and fields["151"] == "0" and self.order and self.order[0] == fields["11"]:
            self.order = None
        elif (
            fields["35"] == "W" and "270" in fields and (self.order is None or self.order[1] != fields["270"])
        ):
            self.join(session, fields["270"])

    def join(self, session, price):
        common = fix.Symbol(SYMBOL), fix.Side(fix.Side_BUY), fix.TransactTime()
        if self.order:
            names = fix.ClOrdID(next(self.names)), fix.OrigClOrdID(self.order[0])
            self.send(session, fix.MsgType_OrderCancelRequest, *names, *common)
        self.order = next(self.names), price
        terms = fix.OrderQty(50), fix.OrdType(fix.OrdType_LIMIT), fix.StringField(44, price)
        self.send(session, fix.MsgType_NewOrderSingle, fix.ClOrdID(self.order[0]), *terms, *common)

    def onLogout(self, session):
        self.has_ended.set()

    def ignore(self, *arguments):
        pass

    onCreate = toAdmin = fromAdmin = toApp = ignore


text = Path(__file__).with_name("initiator.cfg").read_text()
text = text.replace("=FIX44.xml", f"={sys.prefix}/share/quickfix/FIX44.xml")
with tempfile.TemporaryDirectory() as folder:
    Path(folder, "settings.cfg").write_text(
        text.replace("=9878", f"={os.environ.get('PITSIM_PORT', '9878')}")
    )
    settings = fix.SessionSettings(str(Path(folder, "settings.cfg")))
joiner, store = Joiner(), fix.MemoryStoreFactory()
initiator = fix.SocketInitiator(joiner, store, settings)
initiator.start()
joiner.has_ended.wait()
os._exit(0)
