# One new share for every four held, at 30 euros. The company and all figures are made up.
action_id: sample-rights  # yours to choose; keep it for every revision
revision: 1               # a correction repeats the whole notice with a higher number
status: CONFIRMED         # ANNOUNCED while conditional or undated; WITHDRAWN takes it back
reference: Sample circular 1/24
isin: DE000SAMPLE7
venue: EUREX              # chooses the rulebook
market: XETR              # whose close counts
currency: EUR             # of the amounts below; if the close has another, add fx_rate
last_cum_date: 2024-06-13
ex_date: 2024-06-14
terms:
  kind: RIGHTS_ISSUE
  held: 4
  offered: 1
  subscription_price: 30
  dividend_disadvantage: 0  # a dividend that the new shares miss
products:
  - code: SAM
    standard_size: 100    # announces new standard series
  - code: SAMF
    standard_size: 100
    successor_code: SAMG  # add successor_start once the exchange names the day
