title: A close in the wrong unit is held, corrected, published, and reconciled the next day
illustrative: everything
messages:
  - action:
      {action_id: cents, status: CONFIRMED, isin: DE000SAMPL26, venue: EUREX, market: XETR, currency: EUR,
       last_cum_date: 2024-06-13, ex_date: 2024-06-14, terms: {kind: SPECIAL_DIVIDEND, amount: 5.01},
       products: [{code: CEN}]}
  - close: {isin: DE000SAMPL26, market: XETR, date: 2024-06-12, price: 50.4, currency: EUR}
  - listing:
      {isin: DE000SAMPL26, venue: EUREX, product: CEN, type: OPTION, date: 2024-06-13, currency: EUR, series: [
        {series_id: CEN-C-50, expiry: 2024-12-20, right: CALL, strike: 50, contract_size: 100, open_interest: 25}]}
  - close: {isin: DE000SAMPL26, market: XETR, date: 2024-06-13, price: 5010, currency: EUR}
  - close: {isin: DE000SAMPL26, market: XETR, date: 2024-06-13, price: 50.1, currency: EUR, revision: 2}
  - listing:
      {isin: DE000SAMPL26, venue: EUREX, product: CEN, type: OPTION, date: 2024-06-14, currency: EUR, series: [
        {series_id: CEN-C-50, expiry: 2024-12-20, right: CALL, strike: 45, contract_size: 111.1111, version: 1,
         open_interest: 25}]}
