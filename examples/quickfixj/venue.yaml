# For initiator.cfg: pitsim serve examples/quickfixj/venue.yaml --data-dir data
session_defaults:
  # QuickFIX/J's FIX50SP2.xml has no LastUpdateTime(779) in a snapshot, and would reject every one.
  last_update_time: false
  # The engine starts again from 1 at its StartTime.
  sequence_reset: {time: "00:00", time_zone: UTC}
contracts:
  - symbol: EURIBOR-H27
    tick_size: 0.005
    reference_price: 97.5
    matching: time_pro_rata
