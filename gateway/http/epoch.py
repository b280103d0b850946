"""A request may say which state of the exchange it means, since IDs start again after a reset."""

from typing import Annotated

from fastapi import Depends, HTTPException, Query

from gateway.http.common import TheAdmin


async def _check(
    admin: TheAdmin,
    epoch: Annotated[
        str | None, Query(description="The status's `epoch`. The request is refused if that has changed.")
    ] = None,
) -> None:
    if epoch not in (None, admin.epoch):
        raise HTTPException(409, "Nothing was done: the exchange has been reset or restarted since then.")


SAME_EPOCH = Depends(_check)
