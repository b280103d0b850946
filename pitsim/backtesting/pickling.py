"""Pickles a user's functions and values, for another process."""

import re
import sys
from contextlib import ExitStack

import cloudpickle

from pitsim.packages import is_installed


def pickled(value: object, with_own_code: bool) -> bytes:
    """`with_own_code` puts in what it uses of the user's own modules, so that nothing needs their files."""
    known = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()) if with_own_code else ():
            file = vars(module).get("__file__") if type(module) is type(sys) else None
            is_own = file and file.endswith(".py") and module.__name__ == name and not is_installed(file)
            if is_own and name not in known:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        data: bytes = cloudpickle.dumps(value)
    return data


def comparable(data: bytes) -> bytes:
    """Without the random name that each class is given in each process."""
    names = getattr(cloudpickle.cloudpickle, "_DYNAMIC_CLASS_TRACKER_BY_ID", {})
    return re.sub(
        rb"\x8c [0-9a-f]{32}", lambda found: b"" if found[0][2:].decode() in names else found[0], data
    )
