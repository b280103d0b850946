"""Files of Databento's definition schema."""

import io
from inspect import signature

from tests.support.mbo import START_NS, billionths, dbn, dbn_bytes


def defined(instrument, symbol, tick="0.005", version=3, kind="F", amount="0.125", size="2500", **fields):
    """Give one record. Its defaults are those of three-month SOFR."""
    usual = {
        "publisher_id": 1,
        "instrument_id": instrument,
        "ts_event": START_NS,
        "ts_recv": START_NS,
        "min_price_increment": billionths(tick),
        "display_factor": billionths("0.01"),
        "raw_symbol": symbol,
        "asset": "SR3",
        "security_type": "FUT",
        "instrument_class": dbn.InstrumentClass(kind),
        "security_update_action": dbn.SecurityUpdateAction.ADD,
        "min_price_increment_amount": billionths(amount) if amount else dbn.UNDEF_PRICE,
        "unit_of_measure_qty": billionths(size) if size else dbn.UNDEF_PRICE,
        "currency": "USD",
        "match_algorithm": dbn.MatchAlgorithm("A"),
    }
    message = {1: dbn.InstrumentDefMsgV1, 2: dbn.InstrumentDefMsgV2, 3: dbn.InstrumentDefMsg}[version]
    if version < 3:  # Their classes have no defaults.
        blank = dbn.InstrumentDefMsg(**usual)
        wanted = [each.name for each in signature(message).parameters.values() if each.default is each.empty]
        usual = {name: getattr(blank, name, 0) for name in wanted} | usual
        usual["trading_reference_price"] = dbn.UNDEF_PRICE
    return message(**usual | fields)


def defined_legs(instrument, symbol, legs, **fields):
    """Give version 3's record for each leg, which is an ID, a symbol and a ratio."""
    return [
        defined(
            instrument,
            symbol,
            kind="S",
            leg_count=len(legs),
            leg_index=index,
            leg_instrument_id=leg_id,
            leg_raw_symbol=leg,
            leg_side=dbn.Side.BID if ratio > 0 else dbn.Side.ASK,
            leg_ratio_qty_numerator=abs(ratio),
            leg_ratio_qty_denominator=1,
            **fields,
        )
        for index, (leg_id, leg, ratio) in enumerate(legs)
    ]


def definition_bytes(records, version=3):
    return dbn_bytes(records, {}, schema=dbn.Schema.DEFINITION, version=version)


def transcoded(encoded, encoding, is_pretty=True, map_symbols=True):
    out = io.BytesIO()
    transcoder = dbn.Transcoder(
        out, dbn.Encoding(encoding), dbn.Compression.NONE, is_pretty, is_pretty, map_symbols
    )
    transcoder.write(encoded)
    transcoder.flush()
    return out.getvalue()
