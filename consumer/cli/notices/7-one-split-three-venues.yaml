title: One split, three venues
illustrative: everything. Eurex makes the contract larger, OCC multiplies the contracts, and NSE prints a divisor
messages:
  - action:
      {action_id: split-eurex, status: CONFIRMED, isin: DE000SAMPL34, venue: EUREX, market: XETR, currency: EUR,
       last_cum_date: 2024-06-13, ex_date: 2024-06-14, terms: {kind: SPLIT, shares_before: 1, shares_after: 3},
       products: [{code: TRI}]}
  - listing:
      {isin: DE000SAMPL34, venue: EUREX, product: TRI, type: OPTION, date: 2024-06-13, currency: EUR, series: [
        {series_id: TRI-C-100, expiry: 2024-12-20, right: CALL, strike: 100, contract_size: 100, open_interest: 25}]}
  - action:
      {action_id: split-occ, status: CONFIRMED, isin: DE000SAMPL34, venue: OCC, market: XETR, currency: EUR,
       last_cum_date: 2024-06-13, ex_date: 2024-06-14, terms: {kind: SPLIT, shares_before: 1, shares_after: 3},
       products: [{code: TRI}]}
  - listing:
      {isin: DE000SAMPL34, venue: OCC, product: TRI, type: OPTION, date: 2024-06-13, currency: EUR, series: [
        {series_id: TRI-C-100, expiry: 2024-12-20, right: CALL, strike: 100, contract_size: 100, open_interest: 25}]}
  - action:
      {action_id: split-nse, status: CONFIRMED, isin: DE000SAMPL34, venue: NSE, market: XETR, currency: EUR,
       last_cum_date: 2024-06-13, ex_date: 2024-06-14, terms: {kind: SPLIT, shares_before: 1, shares_after: 3},
       products: [{code: TRI}]}
  - listing:
      {isin: DE000SAMPL34, venue: NSE, product: TRI, type: OPTION, date: 2024-06-13, currency: EUR, series: [
        {series_id: TRI-C-100, expiry: 2024-12-20, right: CALL, strike: 100, contract_size: 100, open_interest: 25}]}
positions:
  - {account: Aster, venue: EUREX, product: TRI, series_id: TRI-C-100, contracts: 10, trade_price: 6}
  - {account: Birch, venue: OCC, product: TRI, series_id: TRI-C-100, contracts: -10, trade_price: 6}
