# One free share for every ten held.
# rights-issue.yaml explains the common fields.
action_id: sample-bonus-issue
status: CONFIRMED
isin: DE000SAMPLE7
venue: EUREX
market: XETR
currency: EUR
last_cum_date: 2024-06-13
ex_date: 2024-06-14
terms:
  kind: BONUS_ISSUE
  shares_before: 10
  shares_after: 11  # the total afterwards, old shares included
products:
  - code: SAM
  - code: SAMF
