# One share of another company for every four held.
# rights-issue.yaml explains the common fields.
action_id: sample-share-distribution
status: CONFIRMED
isin: DE000SAMPLE7
venue: EUREX
market: XETR
currency: EUR
last_cum_date: 2024-06-13
ex_date: 2024-06-14
terms:
  kind: SHARE_DISTRIBUTION
  held: 4
  offered: 1
  other_isin: DE000SAMPL26
  other_close: 20  # on the last cum day. Without it, the action waits for a revision that has it.
products:
  - code: SAM
  - code: SAMF
