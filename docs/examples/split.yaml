# Each share becomes four.
# rights-issue.yaml explains the common fields.
action_id: sample-split
status: CONFIRMED
isin: DE000SAMPLE7
venue: EUREX
market: XETR
currency: EUR
last_cum_date: 2024-06-13
ex_date: 2024-06-14
terms:
  kind: SPLIT
  shares_before: 1
  shares_after: 4
products:
  - code: SAM
  - code: SAMF
