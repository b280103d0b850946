"""One owner's ClOrdIDs since the last snapshot."""

from typing import final

from exchange.venue.ledger.history import Use


@final
class UsedIds:
    """Nearly all are of one day, and those are kept in the form in which they are saved."""

    def __init__(self) -> None:
        self._day = 0
        self._of_the_day: dict[str, int] = {}
        self._of_other_days: dict[str, Use] = {}

    def add(self, cl_ord_id: str, order_id: int, day: int) -> None:
        if day != self._day:
            for earlier, its_order_id in self._of_the_day.items():
                self._of_other_days[earlier] = Use(its_order_id, self._day)
            self._day, self._of_the_day = day, {}
        self._of_the_day[cl_ord_id] = order_id

    def get(self, cl_ord_id: str) -> Use | None:
        order_id = self._of_the_day.get(cl_ord_id)
        if order_id is not None:
            return Use(order_id, self._day)
        return self._of_other_days.get(cl_ord_id) if self._of_other_days else None

    def by_day(self) -> dict[int, dict[str, int]]:
        """Order IDs by day and ClOrdID. Each ClOrdID is there once, with its latest use."""
        days: dict[int, dict[str, int]] = {}
        for cl_ord_id, use in self._of_other_days.items():
            if cl_ord_id not in self._of_the_day:
                days.setdefault(use.day, {})[cl_ord_id] = use.order_id
        days[self._day] = days[self._day] | self._of_the_day if self._day in days else self._of_the_day
        return days
