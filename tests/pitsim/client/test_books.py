"""Books, from the market data of a scripted venue."""

from datetime import UTC, datetime

import pytest

from pitsim import Level


def refresh(kind, entries):
    return "|".join([f"35={kind}|262={{262}}|268={len(entries)}", *entries])


@pytest.fixture
def subscribe(scripted):
    async def subscribe(*snapshot, version="FIX.4.4"):
        venue, client = await scripted(version, {"V": [refresh("W", snapshot)]})
        return await client.book("Q", indicative=True), lambda *entries: venue.say(refresh("X", entries))

    return subscribe


async def test_entries_at_one_price_add_up_and_change_by_their_ids(subscribe):
    book, update = await subscribe("269=0|278=a|270=10|271=5|37=1", "269=0|278=b|270=10.0|271=3|37=2")
    assert book.bids == [Level(10, 8, 2)]
    await update("279=0|269=0|278=c|270=10|271=1|37=3", "279=1|278=a|271=4")
    assert book.bids == [Level(10, 8, 3)]
    await update("279=2|278=b", "279=1|278=d|280=c|270=11")
    assert book.bids == [Level(11, 1, 1), Level(10, 4, 1)]
    await update("279=2|269=0|278=d|270=11", "279=2|269=0|278=unknown|270=10")
    assert book.bids == [Level(10, 4, 1)]


async def test_entries_without_ids_are_known_by_price_and_source(subscribe):
    book, update = await subscribe(
        "269=1|270=10|271=5|282=BANK1",
        "269=1|270=10|271=3|282=BANK2",
        "269=1|270=10|271=7|276=K",
        "269=1|270=11|271=1",
        "269=1|270=11|271=2",
    )
    assert book.offers == [Level(10, 8, implied=7), Level(11, 3)]
    await update("279=1|269=1|270=10|271=1|282=BANK1", "279=1|269=1|278=new|270=11|271=9|346=4")
    assert book.offers == [Level(10, 4, implied=7), Level(11, 9, 4)]
    await update("279=2|269=1|270=10", "279=0|269=1|270=11|271=6")
    assert book.offers == [Level(10, 0, implied=7), Level(11, 6)]


async def test_statistics_are_no_part_of_a_book(subscribe):
    statistics = [
        "269=6|278=a|270=9|272=20270101|273=16:00:00",
        "269=7|270=12",
        "269=8|270=8",
        "269=B|271=70",
    ]
    book, update = await subscribe("269=0|278=a|270=10|271=5|272=20270104|273=09:00:00.250", *statistics)
    await update(*(f"279=1|{entry}" for entry in statistics))
    assert (book.bids, book.offers, book.indicative) == ([Level(10, 5)], [], None)
    assert book.time == datetime(2027, 1, 4, 9, 0, 0, 250_000, UTC)


@pytest.mark.parametrize("version", ["FIX.4.4", "FIXT.1.1"])
async def test_a_real_opening_price_is_not_the_indicative_one(subscribe, version):
    book, update = await subscribe("269=4|270=10|271=5|286=5", "269=4|270=9", version=version)
    assert book.indicative == Level(10, 5)
    await update("279=1|269=4|278=i|270=11|271=6|286=5", "279=0|269=4|278=o|270=9|286=0")
    assert book.indicative == Level(11, 6)
    await update("279=2|278=i", "279=1|269=4|278=o|270=11")
    assert book.indicative is None


async def test_fix_42_has_no_flag_for_the_indicative_price(subscribe):
    book, update = await subscribe("269=4|270=10|271=5", "269=4|270=9|286=0", version="FIX.4.2")
    assert book.indicative == Level(10, 5)
    await update("279=2|269=4|278=i|270=10")
    assert book.indicative is None


async def test_after_a_gap_a_book_takes_nothing_more_from_its_old_subscription(scripted):
    venue, client = await scripted(answers={"V": [refresh("W", ["269=0|278=a|270=10|271=5"])]})
    book = await client.book("Q")
    await venue.say(refresh("X", ["279=1|278=a|271=4"]))
    assert book.bids == [Level(10, 4)]
    await venue.say(f"35=4|123=Y|36={venue.seq + 2}")
    await client.sync()
    await venue.say(refresh("X", ["279=1|278=a|271=3"]))
    assert book.bids == [Level(10, 5)]
