# The company and all figures are made up.
action_id: alpha-split
status: CONFIRMED
isin: INE001X01012
venue: NSE
market: XNSE
currency: INR
last_cum_date: 2025-03-04
ex_date: 2025-03-05
terms: {kind: SPLIT, shares_before: 1, shares_after: 2}
products: [{code: ALPHA-OPT}, {code: ALPHA-FUT}]
