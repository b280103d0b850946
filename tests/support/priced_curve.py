"""A small interest rate curve with every kind of strategy, and money."""

MONTHS = {
    "H27": {
        "reference_price": 96.5,
        "tick_size": 0.0025,
        "expiry": "2027-06-15T21:00:00Z",
        "security_id": "1001",
    },
    "M27": {"reference_price": 96.6, "expiry": "2027-09-14T21:00:00Z", "security_id": "1002"},
    "U27": {"reference_price": 96.65, "expiry": "2027-12-14T21:00:00Z"},
    "Z27": {"reference_price": 96.67, "expiry": "2028-03-14T21:00:00Z"},
}
SR3 = {"product": "SR3", "tick_size": 0.005, "point_value": 2500, "currency": "USD", "matching": "fifo"}
H27, M27, U27, Z27 = LEGS = [f"SR3-{month}" for month in MONTHS]
CURVE = {
    "start_time": "2027-01-04T09:00:00Z",
    "strips": [SR3 | {"months": MONTHS}],
    "contracts": [
        {
            "symbol": "E",
            "tick_size": 0.01,
            "reference_price": 98,
            "matching": "fifo",
            "point_value": 12.5,
            "currency": "EUR",
        },
        {"symbol": "X", "tick_size": 1, "reference_price": 100, "matching": "fifo"},
    ],
    "spreads": [{"symbol": "CAL", "legs": [H27, M27]}],
    "strategies": [
        {"symbol": "FLY", "kind": "butterfly", "legs": [H27, M27, U27], "tick_size": 0.005},
        {"symbol": "WHITES", "kind": "pack", "legs": LEGS, "tick_size": 0.0025},
    ],
}
A_MINUTE_TO_EXPIRY = {"strips": CURVE["strips"], "start_time": "2027-06-15T20:59:00Z", "clock": "manual"}
