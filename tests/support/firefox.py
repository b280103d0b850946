"""Firefox, driven through Marionette, its own remote protocol. Playwright needs commands that Debian's build lacks."""

import json
import re
import socket
import subprocess
from contextlib import contextmanager

from tests.support.server import TIMEOUT_S

PREFERENCES = {"marionette.port": 0, "network.dns.disabled": True}
"""It chooses a free port, and can look up no other host."""

UNTIL_TEXT = """
    const [selector, text, done] = arguments;
    const check = () => document.querySelector(selector)?.textContent.includes(text) && done();
    new MutationObserver(check).observe(document, { subtree: true, childList: true, characterData: true, attributes: true });
    check();
"""


class Firefox:
    def __init__(self, stream):
        self._stream = stream
        self._receive()
        self.call("NewSession", timeouts={"implicit": 20_000, "script": 20_000})

    def call(self, command, **parameters):
        packet = json.dumps([0, 1, f"WebDriver:{command}", parameters]).encode()
        self._stream.write(b"%d:%b" % (len(packet), packet))
        self._stream.flush()
        *_, error, result = self._receive()
        assert error is None, (command, parameters, error["message"])
        return result

    def click(self, selector, times=1):
        move = {"type": "pointerMove", "origin": self._find(selector), "x": 0, "y": 0}
        clicks = [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp")] * times
        self.call("PerformActions", actions=[{"type": "pointer", "id": "mouse", "actions": [move, *clicks]}])

    def press(self, selector, keys):
        (element,) = self._find(selector).values()
        self.call("ElementSendKeys", id=element, text=keys)

    def expect(self, selector, text):
        self.call("ExecuteAsyncScript", script=UNTIL_TEXT, args=[selector, text])

    def _find(self, selector):
        return self.call("FindElement", using="css selector", value=selector)["value"]

    def _receive(self):
        length = b""
        while (byte := self._stream.read(1)).isdigit():
            length += byte
        return json.loads(self._stream.read(int(length)))


@contextmanager
def running_firefox(path, profile):
    lines = [f"user_pref({json.dumps(name)}, {json.dumps(value)});" for name, value in PREFERENCES.items()]
    (profile / "user.js").write_text("\n".join(lines))
    command = [path, "--headless", "--marionette", "--no-remote", "--profile", profile]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            port = next(
                int(found[1])
                for line in process.stdout
                if (found := re.search(r"Listening on port (\d+)", line))
            )
            with (
                socket.create_connection(("127.0.0.1", port), TIMEOUT_S) as connection,
                connection.makefile("rwb") as stream,
            ):
                yield Firefox(stream)
        finally:
            process.terminate()
