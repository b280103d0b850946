"""These modules decide how a price level is shared among its resting orders. Each algorithm has one file.

All arithmetic is on whole numbers, so a fill is exact to the lot on every machine.
"""

import importlib
import pkgutil

from exchange.allocation.policy import Policy, Priority
from exchange.allocation.sharing import allocate, explain
from exchange.allocation.trace import AllocationTrace

__all__ = ["POLICIES", "AllocationTrace", "Policy", "Priority", "allocate", "explain"]

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")

POLICIES: dict[str, type[Policy]] = {
    policy.name: policy for policy in sorted(Policy.__subclasses__(), key=lambda policy: policy.name)
}
