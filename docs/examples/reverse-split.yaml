# Ten shares become one, under a new ISIN.
# rights-issue.yaml explains the common fields.
action_id: sample-reverse-split
status: CONFIRMED
isin: DE000SAMPLE7
venue: EUREX
market: XETR
currency: EUR
last_cum_date: 2024-06-13
ex_date: 2024-06-14
new_isin: DE000SAMPL26  # leave it out if the ISIN stays
terms:
  kind: REVERSE_SPLIT
  shares_before: 10
  shares_after: 1
products:
  - code: SAM
  - code: SAMF
