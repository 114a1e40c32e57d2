# The contracts move to a basket of the old share and the new one.
# rights-issue.yaml explains the common fields.
action_id: sample-spin-off-basket
status: CONFIRMED
isin: DE000SAMPLE7
venue: EUREX
market: XETR
currency: EUR
last_cum_date: 2024-06-13
ex_date: 2024-06-14
new_isin: DE000SAMPL34  # the basket's
terms:
  kind: SPIN_OFF_BASKET
  components:  # per old share
    - {isin: DE000SAMPLE7, quantity: 1}
    - {isin: DE000SAMPL26, quantity: 0.5}
products:
  - code: SAM
  - code: SAMF
