# Cash is paid back, and the shares are consolidated.
# rights-issue.yaml explains the common fields.
action_id: sample-capital-repayment
status: CONFIRMED
isin: DE000SAMPLE7
venue: EUREX
market: XETR
currency: EUR
last_cum_date: 2024-06-13
ex_date: 2024-06-14
terms:
  kind: CAPITAL_REPAYMENT
  amount: 5  # per old share
  shares_before: 5  # leave both out if there is no consolidation
  shares_after: 4
products:
  - code: SAM
  - code: SAMF
