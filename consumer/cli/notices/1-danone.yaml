title: Danone, 2009. A rights issue of 4 new shares for 17
illustrative: the series. The close is the one that the press reported
messages:
  - action:
      action_id: danone
      reference: Eurex circular 104/09
      status: CONFIRMED
      isin: FR0000120644
      venue: EUREX
      market: XPAR
      currency: EUR
      last_cum_date: 2009-05-29
      ex_date: 2009-06-01
      terms: {kind: RIGHTS_ISSUE, held: 17, offered: 4, subscription_price: 24.73}
      products:
        - {code: BSN, standard_size: 100}
        - {code: BSNG, standard_size: 100, successor_code: BSNH}
  - close: {isin: FR0000120644, market: XPAR, date: 2009-05-29, price: 35.15, currency: EUR}
  - listing:
      {isin: FR0000120644, venue: EUREX, product: BSN, type: OPTION, date: 2009-05-29, currency: EUR, series: [
        {series_id: BSN-C-36, expiry: 2009-12-18, right: CALL, strike: 36, contract_size: 100, open_interest: 25},
        {series_id: BSN-P-32, expiry: 2009-12-18, right: PUT, strike: 32, contract_size: 100, open_interest: 25},
        {series_id: BSN-FLEX-1, expiry: 2009-11-04, right: CALL, strike: 33.3333, contract_size: 100,
         open_interest: 25, flex: true}]}
  - listing:
      {isin: FR0000120644, venue: EUREX, product: BSNG, type: FUTURE, date: 2009-05-29, currency: EUR, series: [
        {series_id: BSNG-2009-06, expiry: 2009-06-19, contract_size: 100, open_interest: 40, settlement_price: 35.17}]}
