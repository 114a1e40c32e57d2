title: Monte dei Paschi, 2008. A rights issue with a dividend disadvantage, and the old future's wind-down
illustrative: the series, the close and the successor's start
messages:
  - action:
      action_id: monte-dei-paschi
      reference: Eurex circular 094/08
      status: CONFIRMED
      isin: IT0001334587
      venue: EUREX
      market: MTAA
      currency: EUR
      last_cum_date: 2008-04-25
      ex_date: 2008-04-28
      terms: {kind: RIGHTS_ISSUE, held: 1, offered: 1, subscription_price: 1.50, dividend_disadvantage: 0.21}
      products:
        - {code: MPIF, standard_size: 1000, successor_code: MPIG, successor_start: 2008-04-30}
  - close: {isin: IT0001334587, market: MTAA, date: 2008-04-25, price: 2.71, currency: EUR}
  - listing:
      {isin: IT0001334587, venue: EUREX, product: MPIF, type: FUTURE, date: 2008-04-25, currency: EUR, series: [
        {series_id: MPIF-2008-06, expiry: 2008-06-20, contract_size: 1000, open_interest: 40, settlement_price: 2.725}]}
  - listing:
      {isin: IT0001334587, venue: EUREX, product: MPIF, type: FUTURE, date: 2008-05-02, currency: EUR, series: &empty [
        {series_id: MPIF-2008-06, expiry: 2008-06-20, contract_size: 1226.2444, version: 1, open_interest: 0}]}
  - listing:
      {isin: IT0001334587, venue: EUREX, product: MPIF, type: FUTURE, date: 2008-05-05, currency: EUR, series: *empty}
