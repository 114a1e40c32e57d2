# A right whose value the exchange publishes after the close.
# rights-issue.yaml explains the common fields.
action_id: sample-valued-right
status: CONFIRMED
isin: DE000SAMPLE7
venue: EUREX
market: XETR
currency: EUR
last_cum_date: 2024-06-13
ex_date: 2024-06-14
terms:
  kind: VALUED_RIGHT
  right_value: 2.50  # or ex_price. With neither, the action waits for a revision that has one.
products:
  - code: SAM
  - code: SAMF
