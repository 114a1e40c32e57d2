# Three of the bidder's shares for every two, and cash.
# rights-issue.yaml explains the common fields.
action_id: sample-takeover
status: CONFIRMED
isin: DE000SAMPLE7
venue: EUREX
market: XETR
currency: EUR
last_cum_date: 2024-06-13
ex_date: 2024-06-14
new_isin: DE000SAMPL26  # the bidder's share
terms:
  kind: TAKEOVER
  held: 2
  offered: 3
  cash: 12.50  # per share held
  other_close: 25  # the bidder's close; needed only with cash
products:
  - code: SAM
  - code: SAMF
