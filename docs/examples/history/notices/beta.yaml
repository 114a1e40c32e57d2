# The company and all figures are made up.
action_id: beta-dividend
status: CONFIRMED
isin: INE002X01010
venue: NSE
market: XNSE
currency: INR
last_cum_date: 2025-03-03
ex_date: 2025-03-04
terms: {kind: SPECIAL_DIVIDEND, amount: 12}
products: [{code: BETA-OPT}, {code: BETA-FUT}]
