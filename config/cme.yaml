# CME Globex's allocation algorithms, one contract for each letter, and a SOFR-like strip.
# The steps of each algorithm, and algorithm A's minimum of two lots, are CME's. The other numbers
# only illustrate: look up your own product's in CME's product reference sheet.
comp_id: PITSIM

strips:
  # Algorithm A (Allocation): the top order, then pro rata from two lots, then FIFO.
  - product: SOFR
    tick_size: 0.005
    matching: {algorithm: cme, top: {min: 1}, minimum: 2}
    months: {H27: 96.500, M27: 96.600, U27: 96.670, Z27: 96.710}
    spreads: all

contracts:
  # C: pro rata with no top order.
  - {symbol: CME-C, tick_size: 0.01, reference_price: 100, matching: {algorithm: cme, minimum: 2}}

  # K: a share of each order goes FIFO, and levelling gives a lot to those that pro rata missed.
  - symbol: CME-K
    tick_size: 0.25
    reference_price: 450
    matching: {algorithm: cme, top: {min: 1, max: 100}, fifo_percent: 40, levelling: true}

  # O (Threshold Pro Rata): the top order must be large enough, and has a cap.
  - symbol: CME-O
    tick_size: 0.125
    reference_price: 20
    matching: {algorithm: cme, top: {min: 10, max: 100}, minimum: 1}

  # F: first in, first out.
  - {symbol: CME-F, tick_size: 0.25, reference_price: 6000, matching: {algorithm: fifo, globex: true}}
