# CME's Three-Month SOFR futures, SR3.
#
# CME's: the months' ticks, the point value, the currency and the last trading days; the steps of
#   algorithm A, and its minimum of two lots; that market and stop orders are protected; that the
#   price band is one-sided; and that a pack or bundle is priced as its legs' average, in ticks of 0.0025.
# Invented: the top order's minimum, the price band, the protection's points, which strategies are
#   listed, the ticks of spreads and butterflies, the packs' algorithm, the reference prices and the traders.
# Third-party: each month's volatility, from daily settlements of March to June 2026.
#
# CME's white pack is the first four months that have yet to start accruing. SR3-PACK-H27 starts with
# the month that is accruing, so it and the later packs begin a quarter earlier than CME's colours.
# An old page of CME's has its packs match their legs. Here they do not.
#
# CME's tick is 0.0025 for a month with four months or less to run, which at `start_time` means the
# first two. Here a month keeps its tick as it nears its end, and the market has no trading hours.
comp_id: PITSIM
seed: 1
start_time: 2027-05-17T13:00:00Z

strips:
  # A month is named for the start of its reference quarter. It ends with Chicago's trading day, one
  # business day before the third Wednesday of the month in which that quarter ends. For H29 that
  # is the Monday, because the Tuesday is Juneteenth.
  - product: SR3
    tick_size: 0.005
    point_value: 2500
    currency: USD
    matching: {algorithm: cme, top: {min: 1}, minimum: 2}
    protections: {price_band: 0.10, one_sided_band: true, market_protection: 0.025}
    months:
      H27: {reference_price: 96.500, expiry: 2027-06-15T16:00:00-05:00, tick_size: 0.0025}
      M27: {reference_price: 96.580, expiry: 2027-09-14T16:00:00-05:00, tick_size: 0.0025}
      U27: {reference_price: 96.640, expiry: 2027-12-14T16:00:00-06:00}
      Z27: {reference_price: 96.680, expiry: 2028-03-14T16:00:00-05:00}
      H28: {reference_price: 96.700, expiry: 2028-06-20T16:00:00-05:00}
      M28: {reference_price: 96.710, expiry: 2028-09-19T16:00:00-05:00}
      U28: {reference_price: 96.710, expiry: 2028-12-19T16:00:00-06:00}
      Z28: {reference_price: 96.705, expiry: 2029-03-20T16:00:00-05:00}
      H29: {reference_price: 96.695, expiry: 2029-06-18T16:00:00-05:00}
      M29: {reference_price: 96.680, expiry: 2029-09-18T16:00:00-05:00}
      U29: {reference_price: 96.665, expiry: 2029-12-18T16:00:00-06:00}
      Z29: {reference_price: 96.645, expiry: 2030-03-19T16:00:00-05:00}
    spreads: all
    butterflies: adjacent
    packs: {which: adjacent, tick_size: 0.0025}
    bundles: {which: adjacent, tick_size: 0.0025}

background:
  reactive:
    - product: SR3
      volatility: 0.5
      relative_volatility: [1.4, 3.6, 5.3, 6.4, 6.7, 6.4, 6.0, 5.6, 5.3, 5.1, 4.9, 4.7]
      relative_activity: [2.5, 7, 10, 10, 9, 7, 5, 4, 3, 2.5, 2, 1.5]
      busy_hours: {start: "11:00", end: "21:00"}
      strategies: ["SR3-?27-?27", SR3-Z27-H28, SR3-H28-M28, SR3-M28-U28, SR3-U28-Z28,
                   "SR3-?27-?27-?27", "SR3-PACK-*", "SR3-BUNDLE-*"]
      news: [{at: "12:30", ticks: 3}, {at: "18:00", ticks: 2}]
