# The venue gives the products new codes. Nothing happens to the share.
action_id: sample-contract-change
status: CONFIRMED
isin: DE000SAMPLE7
venue: EUREX
market: XETR
currency: EUR
last_cum_date: 2024-06-13
ex_date: 2024-06-14
terms:
  kind: CONTRACT_CHANGE
products:
  - code: SAM
    new_code: SMP
  - code: SAMF
    new_code: SMPF
