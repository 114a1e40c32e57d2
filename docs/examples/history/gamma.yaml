# The company and all figures are made up.
action_id: gamma-split
status: CONFIRMED
isin: INE003X01018
venue: NSE
market: XNSE
currency: INR
last_cum_date: 2025-03-04
ex_date: 2025-03-05
terms: {kind: SPLIT, shares_before: 2, shares_after: 3}
products: [{code: GAMMA-OPT}, {code: GAMMA-FUT}]
