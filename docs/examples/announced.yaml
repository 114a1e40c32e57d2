# A rights issue that still needs the shareholders' vote. The company and all figures are made up.
action_id: sample-announced
status: ANNOUNCED
isin: DE000SAMPLE7
venue: EUREX
market: XETR
currency: EUR
last_cum_date: 2024-06-27
ex_date: 2024-06-28
terms: {kind: RIGHTS_ISSUE, held: 4, offered: 1, subscription_price: 30}
products: [{code: SAM}, {code: SAMF}]
