# ING's rights issue of 2009: 6 new shares for 7 at 4.24, after a close of 8.53.
# Dates and series are illustrative.
action:
  action_id: ing-2009
  status: CONFIRMED
  isin: NL0000303600
  venue: EURONEXT_AMS
  market: XAMS
  currency: EUR
  last_cum_date: 2009-11-27
  ex_date: 2009-11-30
  terms: {kind: RIGHTS_ISSUE, held: 7, offered: 6, subscription_price: 4.24}
  products:
    - code: ING
close: {isin: NL0000303600, market: XAMS, date: 2009-11-27, price: 8.53, currency: EUR}
listing:
  isin: NL0000303600
  venue: EURONEXT_AMS
  product: ING
  type: OPTION
  date: 2009-11-27
  currency: EUR
  series:
    - {series_id: ING-C-10, expiry: 2010-06-18, right: CALL, strike: 10, contract_size: 100, open_interest: 1}
