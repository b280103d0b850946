"""Seeded feeds, with and without a guest, against the naive reference."""

import pytest

from exchange.config.policies import parse_policy
from exchange.config.values import write_policy
from tests.support.mbo import write_dbn
from tests.support.recorded import Replayed
from tests.support.reference_replay import ReferenceReplay

POLICIES = ["fifo", "pro_rata", "time_pro_rata:4", "cme,minimum=2,fifo_percent=40", "eurex"]


@pytest.mark.parametrize("simulated_share", [0, 0.3])
@pytest.mark.parametrize("seed", range(25))
def test_the_book_and_the_simulated_fills_are_the_references_after_every_event(
    seed, simulated_share, tmp_path
):
    policy = parse_policy(POLICIES[seed % 5])
    reference, script = ReferenceReplay(seed, parse_policy(POLICIES[seed // 5]), policy), []
    for _ in range(250):
        reference.real_event()
        script.append((reference.second, None, reference.shown(), len(reference.simulated_fills)))
        if reference.rng.random() < simulated_share:
            script.append(
                (
                    reference.second,
                    reference.simulated_order(),
                    reference.shown(),
                    len(reference.simulated_fills),
                )
            )
    replay = Replayed([write_dbn(tmp_path / "feed.dbn", reference.lines)], write_policy(policy))
    for second, order, shown, fills in script:
        replay.until(second)
        if order:
            replay.order(order[0], order[2], order[1])
        assert {side: replay.queue(side) for side in (1, -1)} == shown, second
        assert replay.simulated_fills() == reference.simulated_fills[:fills], second
    divergence, volume = replay.player.divergence(), replay.market.book("ES").volume
    assert divergence["real_lots"] == reference.real_lots > 500
    assert divergence["lots_taken"] + divergence["lots_displaced"] == sum(
        lots for _, lots in reference.simulated_fills
    )
    assert volume == reference.real_lots + divergence["lots_taken"] - divergence["lots_missed"]
    assert bool(divergence["lots_missed"] and divergence["lots_displaced"]) == bool(simulated_share)
    assert replay.market.ledger.open_count("RECORDED") == len(list(replay.market.live_orders("RECORDED")))


@pytest.mark.parametrize("seed", range(20))
def test_under_fifo_a_resting_simulated_order_gets_the_same_fills_from_a_file_that_starts_late(
    seed, tmp_path
):
    reference, script = ReferenceReplay(seed, parse_policy("fifo"), parse_policy("fifo")), []
    for _ in range(150):
        reference.real_event()
    reference.begin_file()
    for _ in range(80):
        reference.real_event()
        if reference.rng.random() < 0.3:
            script.append((reference.second, reference.simulated_order(is_passive=True)))
    replay = Replayed([write_dbn(tmp_path / "feed.dbn", reference.lines)])
    for second, (side, price, lots) in script:
        replay.until(second).order(side, lots, price)
    assert replay.until().simulated_fills() == reference.simulated_fills != []
