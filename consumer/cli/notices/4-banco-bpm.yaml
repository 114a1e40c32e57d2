title: Banco BPM, 2025. A conditional takeover, shown as if its conditions had been met
illustrative: the confirmation, its dates and the series
messages:
  - action:
      action_id: banco-bpm
      reference: Eurex corporate action information of 2025-01-03
      status: ANNOUNCED
      isin: IT0005218380
      new_isin: IT0005239360
      venue: EUREX
      market: MTAA
      currency: EUR
      terms: &terms {kind: TAKEOVER, held: 1, offered: 0.175}
      products: &products
        - {code: BPV}
        - {code: BPVJ, discontinue: true}
        - {code: TBPV, discontinue: true}
        - {code: B2PV, discontinue: true}
  - action:
      action_id: banco-bpm
      revision: 2
      reference: Eurex corporate action information of 2025-01-03
      status: CONFIRMED
      isin: IT0005218380
      new_isin: IT0005239360
      venue: EUREX
      market: MTAA
      currency: EUR
      last_cum_date: 2025-06-30
      ex_date: 2025-07-01
      terms: *terms
      products: *products
  - listing:
      {isin: IT0005218380, venue: EUREX, product: BPV, type: OPTION, date: 2025-06-30, currency: EUR, series: [
        {series_id: BPV-C-8, expiry: 2025-12-19, right: CALL, strike: 8, contract_size: 500, open_interest: 25},
        {series_id: BPV-FLEX-1, expiry: 2025-10-01, right: CALL, strike: 7.1234, contract_size: 500,
         open_interest: 25, flex: true}]}
