title: Banco Popolare, 2011. Borsa Italiana's coefficient K, with an id suffix and a new ISIN
illustrative: the series, both prices and the new ISIN
messages:
  - action:
      action_id: banco-popolare-idem
      reference: Borsa Italiana notice 455
      status: CONFIRMED
      isin: IT0004231566
      venue: IDEM
      market: MTAA
      currency: EUR
      last_cum_date: 2011-01-14
      ex_date: 2011-01-17
      terms: {kind: VALUED_RIGHT, ex_price: 2.4242}
      new_series_isins: {2BP1C: IT001SAMPLE3}
      products:
        - {code: 2BP}
  - close: {isin: IT0004231566, market: MTAA, date: 2011-01-14, price: 3.34, currency: EUR}
  - listing:
      {isin: IT0004231566, venue: IDEM, product: 2BP, type: FUTURE, date: 2011-01-14, currency: EUR, series: [
        {series_id: 2BP1C, expiry: 2011-03-18, contract_size: 500, open_interest: 40, settlement_price: 3.3465}]}
