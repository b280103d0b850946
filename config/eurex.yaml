# Eurex's Three-Month Euribor and Three-Month Euro STR futures, FEU3 and FST3.
#
# Eurex's: the months' ticks, point values, currencies and last trading times, the ticks of FEU3's
#   strategies; that a pack or bundle is priced as its legs' average; and that butterflies, condors,
#   packs and bundles match their legs.
# Second-hand: that both have been allocated by time-pro-rata since 30 March 2026. The copy of FST3's
#   specification that was consulted still gives allocation by time.
# Invented: the price bands, which strategies are listed, the ticks of FST3's, how a pack's price is
#   split among its legs, which is ICE's way, the reference prices and the traders.
# Third-party: each month's volatility, from daily settlements of March to June 2026. Both products have
#   that of the euro short-term rate's futures.
#
# The market has no trading hours.
comp_id: PITSIM
seed: 1
start_time: 2027-01-04T09:00:00Z

strips:
  # A month ends at 11:00 in Frankfurt, two exchange days before its third Wednesday.
  - product: FEU3
    tick_size: 0.005
    point_value: 2500
    currency: EUR
    matching: {algorithm: eurex, method: time_pro_rata}
    protections: {price_band: 0.10, one_sided_band: true}
    months:
      H27: {reference_price: 97.500, expiry: 2027-03-15T11:00:00+01:00}
      M27: {reference_price: 97.550, expiry: 2027-06-14T11:00:00+02:00}
      U27: {reference_price: 97.585, expiry: 2027-09-13T11:00:00+02:00}
      Z27: {reference_price: 97.610, expiry: 2027-12-13T11:00:00+01:00}
      H28: {reference_price: 97.625, expiry: 2028-03-13T11:00:00+01:00}
      M28: {reference_price: 97.630, expiry: 2028-06-19T11:00:00+02:00}
      U28: {reference_price: 97.630, expiry: 2028-09-18T11:00:00+02:00}
      Z28: {reference_price: 97.620, expiry: 2028-12-18T11:00:00+01:00}
      H29: {reference_price: 97.605, expiry: 2029-03-19T11:00:00+01:00}
      M29: {reference_price: 97.585, expiry: 2029-06-18T11:00:00+02:00}
      U29: {reference_price: 97.565, expiry: 2029-09-17T11:00:00+02:00}
      Z29: {reference_price: 97.540, expiry: 2029-12-17T11:00:00+01:00}
    spreads: all
    butterflies: adjacent
    condors: {which: adjacent, implied: true}
    packs: {which: adjacent, tick_size: 0.0025, implied: true}
    bundles: {which: adjacent, tick_size: 0.0025, implied: true}

  # A month ends at 19:00 in Frankfurt, on the day before a third Wednesday. Here it is named for the
  # month in which it ends.
  - product: FST3
    tick_size: 0.0025
    point_value: 2500
    currency: EUR
    matching: {algorithm: eurex, method: time_pro_rata}
    protections: {price_band: 0.10, one_sided_band: true}
    months:
      H27: {reference_price: 97.600, expiry: 2027-03-16T19:00:00+01:00}
      M27: {reference_price: 97.650, expiry: 2027-06-15T19:00:00+02:00}
      U27: {reference_price: 97.685, expiry: 2027-09-14T19:00:00+02:00}
      Z27: {reference_price: 97.710, expiry: 2027-12-14T19:00:00+01:00}
      H28: {reference_price: 97.725, expiry: 2028-03-14T19:00:00+01:00}
      M28: {reference_price: 97.730, expiry: 2028-06-20T19:00:00+02:00}
      U28: {reference_price: 97.730, expiry: 2028-09-19T19:00:00+02:00}
      Z28: {reference_price: 97.720, expiry: 2028-12-19T19:00:00+01:00}
      H29: {reference_price: 97.705, expiry: 2029-03-20T19:00:00+01:00}
      M29: {reference_price: 97.685, expiry: 2029-06-19T19:00:00+02:00}
      U29: {reference_price: 97.665, expiry: 2029-09-18T19:00:00+02:00}
      Z29: {reference_price: 97.640, expiry: 2029-12-18T19:00:00+01:00}
    spreads: all
    butterflies: adjacent

background:
  reactive:
    - product: FEU3
      size: 20
      volatility: 0.6
      relative_volatility: [3.5, 6.0, 7.3, 8.0, 7.9, 7.4, 6.8, 6.3, 5.9, 5.5, 5.3, 5.0]
      relative_activity: [7, 9, 10, 10, 8, 6, 4.5, 3.5, 2.5, 2, 1.5, 1]
      busy_hours: {start: "07:00", end: "17:00"}
      strategies: ["FEU3-?27-?27", FEU3-Z27-H28, FEU3-H28-M28, FEU3-M28-U28, FEU3-U28-Z28,
                   "FEU3-?27-?27-?27*", "FEU3-PACK-*", "FEU3-BUNDLE-*"]
      news: [{at: "09:30", ticks: 2}, {at: "13:30", ticks: 3}]
    - product: FST3
      size: 15
      volatility: 1.2
      relative_volatility: [3.5, 6.0, 7.3, 8.0, 7.9, 7.4, 6.8, 6.3, 5.9, 5.5, 5.3, 5.0]
      relative_activity: [2, 7, 10, 10, 8, 5, 4.5, 3.5, 2.5, 2, 1.5, 1]
      busy_hours: {start: "07:00", end: "17:00"}
      strategies: [FST3-H27-M27, FST3-M27-U27, FST3-U27-Z27, FST3-H27-M27-U27]
      news: [{at: "09:30", ticks: 4}, {at: "13:30", ticks: 6}]
