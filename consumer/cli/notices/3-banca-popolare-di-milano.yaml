title: Banca Popolare di Milano, 2009. A right whose value is published after the close
illustrative: the series, the close and the right's value
messages:
  - action:
      action_id: banca-popolare-di-milano
      reference: Eurex circular 112/09
      status: CONFIRMED
      isin: IT0000064482
      venue: EUREX
      market: MTAA
      currency: EUR
      last_cum_date: 2009-06-12
      ex_date: 2009-06-15
      terms: {kind: VALUED_RIGHT, right_value: 0.085}
      products:
        - {code: BPM, standard_size: 500}
        - {code: BPMF, standard_size: 1000, successor_code: BPMG}
  - close: {isin: IT0000064482, market: MTAA, date: 2009-06-12, price: 4.95, currency: EUR}
  - listing:
      {isin: IT0000064482, venue: EUREX, product: BPM, type: OPTION, date: 2009-06-12, currency: EUR, series: [
        {series_id: BPM-C-5, expiry: 2009-09-18, right: CALL, strike: 5, contract_size: 500, open_interest: 25},
        {series_id: BPM-P-4.42-V1, expiry: 2009-09-18, right: PUT, strike: 4.42, contract_size: 509.1234,
         open_interest: 25, version: 1}]}
  - listing:
      {isin: IT0000064482, venue: EUREX, product: BPMF, type: FUTURE, date: 2009-06-12, currency: EUR, series: [
        {series_id: BPMF-2009-09, expiry: 2009-09-18, contract_size: 100, open_interest: 40, settlement_price: 4.968}]}
