"""Requests for trades and positions, written for `Peer`."""

LATER_VERSIONS = ("FIX.4.4", "FIXT.1.1")


def trades(extra="", request_id="t"):
    return f"35=AD|568={request_id}|569=1|{extra}"


def positions(extra="", account="A", party="A", date="20270104", kind=0):
    named = f"1={account}|581=1|" if account else ""
    return (
        f"35=AN|710=p|724={kind}|453=1|448={party}|447=D|452=1|{named}715={date}|60=20270104-09:00:00|{extra}"
    )


def reports_in(answer):
    """Of one whole snapshot of trades, whose frame is checked on the way."""
    first, *reports, last = answer
    assert (first.show(35, 749, 750), last.show(35, 749, 750, 748)) == (
        "35=AQ|749=0|750=0",
        f"35=AQ|749=0|750=1|748={len(reports)}",
    )
    ends = [each.show(35, 912, 748) for each in reports]
    assert ends == ["35=AE"] * (len(reports) - 1) + [f"35=AE|912=Y|748={len(reports)}"] * bool(reports)
    return reports


def values(message, tag):
    return [value for found, value in message.pairs if found == tag]
