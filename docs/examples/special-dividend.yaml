# A special dividend, paid together with the regular one.
# rights-issue.yaml explains the common fields.
action_id: sample-special-dividend
status: CONFIRMED
isin: DE000SAMPLE7
venue: EUREX
market: XETR
currency: EUR
last_cum_date: 2024-06-13
ex_date: 2024-06-14
terms:
  kind: SPECIAL_DIVIDEND
  amount: 4.80
  regular_dividend: 2  # only if it has the same ex date
products:
  - code: SAM
  - code: SAMF
