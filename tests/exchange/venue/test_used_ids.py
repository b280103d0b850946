import random

from exchange.venue.ledger.used_ids import UsedIds


def test_each_id_has_its_latest_use_however_the_days_go():
    rng, used, latest = random.Random(1), UsedIds(), {}
    for order_id in range(500):
        cl_ord_id, day = str(rng.randrange(40)), rng.choice([3, 3, 3, 3, 4, 5])
        used.add(cl_ord_id, order_id, day)
        latest[cl_ord_id] = order_id, day
        found = {each: (use.order_id, use.day) for each in map(str, range(40)) if (use := used.get(each))}
        saved = [(each, (its_id, day)) for day, ids in used.by_day().items() for each, its_id in ids.items()]
        assert found == latest
        assert sorted(saved) == sorted(latest.items())
