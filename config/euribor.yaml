# ICE Futures Europe's three-month interest rate futures: Euribor, SONIA and SARON.
#
# ICE's: the months' ticks, point values, currencies and last trading times; time pro rata with a
#   priority order; SONIA's time weighting of 2; and Euribor's reasonability limit of 0.10, which is
#   the price band here.
# Second-hand: that the limit refuses only high bids and low offers.
# Older: Euribor's time weighting is from London Notice 3714 (2013). The collars and caps are those of
#   Notice 2908 (2007) for Euribor, Short Sterling and Euroswiss, as today's values were not found.
# Invented: SARON's time weighting, the other two price bands, which strategies are listed and their
#   ticks, the reference prices and the traders.
# Third-party: each month's volatility, from daily settlements of March to June 2026. Euribor's is that of
#   the euro short-term rate's futures. SARON's is invented.
#
# A pack or bundle is priced here as its legs' average. An old page of ICE's quotes it as their average
# change, times 100, so that 2.75 means +0.0275 a leg. ICE's white SONIA pack starts with the first
# month that is not accruing, which is a quarter later than SONIA-PACK-Z26.
#
# The market has no trading hours, and a month keeps its tick when it becomes the front month.
comp_id: PITSIM
seed: 1
start_time: 2027-01-04T09:00:00Z

strips:
  # A month ends at 10:00 in London, two business days before its third Wednesday.
  - product: EURIBOR
    tick_size: 0.005
    point_value: 2500
    currency: EUR
    matching: {algorithm: time_pro_rata, time_weight: 2, priority: {collar: 50, cap: 500}}
    protections: {price_band: 0.10, one_sided_band: true}
    months:
      H27: {reference_price: 97.500, expiry: 2027-03-15T10:00:00Z}
      M27: {reference_price: 97.550, expiry: 2027-06-14T10:00:00+01:00}
      U27: {reference_price: 97.585, expiry: 2027-09-13T10:00:00+01:00}
      Z27: {reference_price: 97.610, expiry: 2027-12-13T10:00:00Z}
      H28: {reference_price: 97.625, expiry: 2028-03-13T10:00:00Z}
      M28: {reference_price: 97.630, expiry: 2028-06-19T10:00:00+01:00}
      U28: {reference_price: 97.630, expiry: 2028-09-18T10:00:00+01:00}
      Z28: {reference_price: 97.620, expiry: 2028-12-18T10:00:00Z}
      H29: {reference_price: 97.605, expiry: 2029-03-19T10:00:00Z}
      M29: {reference_price: 97.585, expiry: 2029-06-18T10:00:00+01:00}
      U29: {reference_price: 97.565, expiry: 2029-09-17T10:00:00+01:00}
      Z29: {reference_price: 97.540, expiry: 2029-12-17T10:00:00Z}
    spreads: all
    butterflies: adjacent
    packs: {which: adjacent, tick_size: 0.0025}
    bundles: {which: adjacent, tick_size: 0.0025}

  # ICE's SO3. A month is named for the start of its accrual, and ends at 18:00 in London, one
  # business day before the third Wednesday of the next quarterly month.
  - product: SONIA
    tick_size: 0.005
    point_value: 2500
    currency: GBP
    matching: {algorithm: time_pro_rata, time_weight: 2, priority: {collar: 50, cap: 500}}
    protections: {price_band: 0.10, one_sided_band: true}
    months:
      Z26: {reference_price: 96.200, expiry: 2027-03-16T18:00:00Z, tick_size: 0.0025}
      H27: {reference_price: 96.280, expiry: 2027-06-15T18:00:00+01:00}
      M27: {reference_price: 96.340, expiry: 2027-09-14T18:00:00+01:00}
      U27: {reference_price: 96.380, expiry: 2027-12-14T18:00:00Z}
      Z27: {reference_price: 96.400, expiry: 2028-03-14T18:00:00Z}
      H28: {reference_price: 96.410, expiry: 2028-06-20T18:00:00+01:00}
      M28: {reference_price: 96.410, expiry: 2028-09-19T18:00:00+01:00}
      U28: {reference_price: 96.405, expiry: 2028-12-19T18:00:00Z}
      Z28: {reference_price: 96.395, expiry: 2029-03-20T18:00:00Z}
      H29: {reference_price: 96.380, expiry: 2029-06-19T18:00:00+01:00}
      M29: {reference_price: 96.365, expiry: 2029-09-18T18:00:00+01:00}
      U29: {reference_price: 96.345, expiry: 2029-12-18T18:00:00Z}
    spreads: all
    butterflies: adjacent
    packs: {which: adjacent, tick_size: 0.0025}
    bundles: {which: adjacent, tick_size: 0.0025}

  # ICE's SA3. Its months are named as SONIA's are, and end on the same days at 17:00.
  - product: SARON
    tick_size: 0.005
    point_value: 2500
    currency: CHF
    matching: {algorithm: time_pro_rata, time_weight: 2, priority: {collar: 25, cap: 250}}
    protections: {price_band: 0.10, one_sided_band: true}
    months:
      Z26: {reference_price: 99.900, expiry: 2027-03-16T17:00:00Z, tick_size: 0.0025}
      H27: {reference_price: 99.890, expiry: 2027-06-15T17:00:00+01:00}
      M27: {reference_price: 99.860, expiry: 2027-09-14T17:00:00+01:00}
      U27: {reference_price: 99.820, expiry: 2027-12-14T17:00:00Z}
      Z27: {reference_price: 99.780, expiry: 2028-03-14T17:00:00Z}
      H28: {reference_price: 99.745, expiry: 2028-06-20T17:00:00+01:00}
      M28: {reference_price: 99.710, expiry: 2028-09-19T17:00:00+01:00}
      U28: {reference_price: 99.680, expiry: 2028-12-19T17:00:00Z}
      Z28: {reference_price: 99.650, expiry: 2029-03-20T17:00:00Z}
      H29: {reference_price: 99.625, expiry: 2029-06-19T17:00:00+01:00}
      M29: {reference_price: 99.600, expiry: 2029-09-18T17:00:00+01:00}
      U29: {reference_price: 99.580, expiry: 2029-12-18T17:00:00Z}
    spreads: all
    butterflies: adjacent
    packs: {which: adjacent, tick_size: 0.0025}
    bundles: {which: adjacent, tick_size: 0.0025}

background:
  reactive:
    - product: EURIBOR
      volatility: 0.6
      relative_volatility: [3.5, 6.0, 7.3, 8.0, 7.9, 7.4, 6.8, 6.3, 5.9, 5.5, 5.3, 5.0]
      relative_activity: [7, 9, 10, 10, 8, 6, 4.5, 3.5, 2.5, 2, 1.5, 1]
      busy_hours: {start: "07:00", end: "17:00"}
      strategies: ["EURIBOR-?27-?27", EURIBOR-Z27-H28, EURIBOR-H28-M28, EURIBOR-M28-U28, EURIBOR-U28-Z28,
                   "EURIBOR-?27-?27-?27", "EURIBOR-PACK-*", "EURIBOR-BUNDLE-*"]
      news: [{at: "09:30", ticks: 2}, {at: "13:30", ticks: 3}]
    - product: SONIA
      size: 20
      volatility: 0.67
      relative_volatility: [4.0, 6.9, 8.3, 8.9, 8.8, 8.4, 7.9, 7.5, 7.2, 6.7, 6.5, 6.3]
      relative_activity: [2, 7, 10, 10, 8, 5, 4.5, 3.5, 2.5, 2, 1.5, 1]
      busy_hours: {start: "07:00", end: "17:00"}
      strategies: [SONIA-Z26-H27, SONIA-H27-M27, SONIA-M27-U27, SONIA-Z26-H27-M27, SONIA-PACK-Z26]
      news: [{at: "07:00", ticks: 3}, {at: "13:30", ticks: 3}]
    - product: SARON
      size: 8
      orders_per_minute: 20
      volatility: 0.3
      relative_volatility: [3.5, 6.0, 7.3, 8.0, 7.9, 7.4, 6.8, 6.3, 5.9, 5.5, 5.3, 5.0]
      relative_activity: [2, 7, 10, 5, 4, 3, 2, 1.5, 1]
      busy_hours: {start: "07:00", end: "17:00"}
      strategies: [SARON-Z26-H27, SARON-H27-M27, SARON-Z26-H27-M27, SARON-PACK-Z26]
