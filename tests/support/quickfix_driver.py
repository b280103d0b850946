"""A stock QuickFIX initiator. It sends the messages on its input, and prints what QuickFIX lets through.

It runs as a process of its own, so that it can be killed as a real client can.
"""

import json
import os
import sys
from copy import copy
from functools import cache
from tempfile import NamedTemporaryFile
from xml.etree import ElementTree

import quickfix as fix


def tell(what, message=None):
    os.write(1, json.dumps([what, message.toString() if message else None]).encode() + b"\n")


class Relay(fix.Application):
    def onCreate(self, session):
        self.session = session

    def onLogon(self, session):
        tell("logon")

    def onLogout(self, session):
        tell("logout")

    def toAdmin(self, message, session):
        tell("out", message)

    def fromAdmin(self, message, session):
        tell("in", message)

    toApp, fromApp = toAdmin, fromAdmin


@cache
def application_part(msg_type):
    """One message's part of FIX 5.0's dictionary, for building what is sent.

    QuickFIX takes seconds to load the whole, which the session does anyway to judge what it receives.
    """
    root, messages = copy(application), application.find("messages")
    root.remove(messages)
    # A session's message is not there, and QuickFIX refuses a dictionary with none.
    kept = messages.findall(f"*[@msgtype='{msg_type}']") or messages[:1]
    ElementTree.SubElement(root, "messages").extend(kept)
    with NamedTemporaryFile() as file:
        ElementTree.ElementTree(root).write(file.name)
        return fix.DataDictionary(file.name)


settings, relay = fix.SessionSettings(sys.argv[1]), Relay()
transport = fix.DataDictionary(sys.argv[2])
application = ElementTree.parse(sys.argv[3]).getroot() if sys.argv[3:] else None
store = fix.FileStoreFactory(settings)
initiator = fix.SocketInitiator(relay, store, settings)
initiator.start()
for line in sys.stdin:
    text = json.loads(line)
    parts = [] if application is None else [application_part(text.split("\x01")[2].removeprefix("35="))]
    fix.Session.sendToTarget(fix.Message(text, transport, *parts, False), relay.session)
initiator.stop()
os._exit(0)
