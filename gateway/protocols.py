"""The protocols that a trading system serves."""

from typing import Final

from gateway.fix.gateway import FixGateway
from gateway.transport.system import Protocols

PROTOCOLS: Final[Protocols] = {"fix": FixGateway}
