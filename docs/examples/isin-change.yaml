# The share gets a new ISIN, and nothing else changes.
# rights-issue.yaml explains the common fields.
action_id: sample-isin-change
status: CONFIRMED
isin: DE000SAMPLE7
venue: EUREX
market: XETR
currency: EUR
last_cum_date: 2024-06-13
ex_date: 2024-06-14
new_isin: DE000SAMPL26
terms:
  kind: ISIN_CHANGE
products:
  - code: SAM
  - code: SAMF
