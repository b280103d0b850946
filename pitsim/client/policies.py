"""This is the client's one way into `exchange`, so that a share comes from the very code that makes the fills.

The modules are loaded only when a policy is first needed, and a user's own package of that name is left as it is.
"""

from functools import lru_cache

from pitsim.client.errors import ClientError
from pitsim.packages import own_packages


class ClientPolicy:
    def __init__(self, matching: str) -> None:
        with own_packages():
            from exchange.allocation import estimate
            from exchange.config.policies import parse_policy
            from exchange.config.yaml_file import ConfigError

            try:
                self._policy = parse_policy(matching)
            except ConfigError as error:
                raise ClientError(f"the venue's policy is not one that this client knows: {error}") from None
        self._estimate = estimate

    def priority_won(self, lots: int) -> int:
        return self._estimate.priority_won(self._policy, lots)

    def share(
        self,
        *,
        sizes: list[int],
        times_ns: list[int],
        owners: list[str | None],
        priority_lots: int,
        routes: list[tuple[int, int]],
        place: int,
        lots: int,
    ) -> int | None:
        level = self._estimate.VisibleLevel(sizes, times_ns, owners, priority_lots, routes)
        return self._estimate.share_at(self._policy, level, place, lots)


policy_of = lru_cache(maxsize=256)(ClientPolicy)
