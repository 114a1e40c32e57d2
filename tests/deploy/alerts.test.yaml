# For `promtool test rules`. Time starts at 0.
rule_files: [../../helm/files/alerts.yaml]
tests:
  - name: an action is overdue though no message arrives, until it is finished
    interval: 1m
    input_series:
      - {series: 'exdate_next_deadline_timestamp_seconds{job="exdate",venue="EUREX"}', values: 600x20 stale}
      - {series: 'exdate_next_deadline_timestamp_seconds{job="exdate",venue="IDEM"}', values: 86400x30}
    promql_expr_test:
      - {eval_time: 9m, expr: &overdue 'count by (venue) (ALERTS{alertname="ExdateAdjustmentOverdue",alertstate="firing"})'}
      - {eval_time: 13m, expr: *overdue, exp_samples: [{labels: '{venue="EUREX"}', value: 1}]}
      - {eval_time: 23m, expr: *overdue}

  - name: a held action fires, and a waiting one does not
    interval: 1m
    input_series:
      - {series: 'exdate_actions{job="exdate",venue="IDEM",status="HELD"}', values: 0x5 1x5}
      - {series: 'exdate_actions{job="exdate",venue="EUREX",status="WAITING"}', values: 3x11}
    alert_rule_test:
      - {eval_time: 5m, alertname: ExdateAdjustmentHeld}
      - eval_time: 8m
        alertname: ExdateAdjustmentHeld
        exp_alerts:
          - exp_labels: {job: exdate, venue: IDEM, severity: critical}
            exp_annotations:
              summary: The inputs of an action on IDEM give an impossible result
              runbook: docs/runbook.md#exdateadjustmentheld

  - name: one correction fires for a quarter of an hour
    interval: 1m
    input_series:
      - {series: 'exdate_corrections_total{job="exdate",venue="EUREX"}', values: 0x20 1x30}
    promql_expr_test:
      - {eval_time: 10m, expr: &corrected 'count(ALERTS{alertname="ExdateCorrectedAfterPublishing",alertstate="firing"})'}
      - {eval_time: 22m, expr: *corrected, exp_samples: &fires [{labels: "{}", value: 1}]}
      - {eval_time: 40m, expr: *corrected}

  - name: a dead letter fires, even one from before the first scrape
    interval: 1m
    input_series:
      - {series: 'exdate_dead_letters_total{job="exdate",reason="INVALID"}', values: 1x50}
      - {series: 'exdate_dead_letters_total{job="exdate",reason="CONFLICT"}', values: 0x30 1x19}
    promql_expr_test:
      - eval_time: 2m
        expr: &dead 'count by (reason) (ALERTS{alertname="ExdateDeadLetters",alertstate="firing"})'
        exp_samples: [{labels: '{reason="INVALID"}', value: 1}]
      - {eval_time: 25m, expr: *dead}
      - {eval_time: 32m, expr: *dead, exp_samples: [{labels: '{reason="CONFLICT"}', value: 1}]}

  - name: only the partition that has stopped is stalled
    interval: 1m
    input_series:
      - {series: 'exdate_last_progress_timestamp_seconds{job="exdate",partition="0"}', values: 0+60x20}
      - {series: 'exdate_last_progress_timestamp_seconds{job="exdate",partition="1"}', values: 0+60x5 300x14}
    promql_expr_test:
      - {eval_time: 9m, expr: &stalled 'count by (partition) (ALERTS{alertname="ExdatePartitionStalled",alertstate="firing"})'}
      - {eval_time: 12m, expr: *stalled, exp_samples: [{labels: '{partition="1"}', value: 1}]}

  - name: the evening's burst is not lag, but one that lasts is
    interval: 1m
    input_series:
      - {series: 'exdate_lag_records{job="exdate",topic="listed-series",partition="0"}', values: 9000x5 0x5 2000x15}
    promql_expr_test:
      - {eval_time: 15m, expr: &lagging 'count(ALERTS{alertname="ExdateLagging",alertstate="firing"})'}
      - {eval_time: 24m, expr: *lagging, exp_samples: *fires}

  - name: one abort is routine, and one a minute is not
    interval: 1m
    input_series:
      - {series: 'exdate_aborts_total{job="exdate"}', values: 0x5 1x10 2+1x10}
    promql_expr_test:
      - {eval_time: 12m, expr: &aborts 'count(ALERTS{alertname="ExdateRepeatedAborts",alertstate="firing"})'}
      - {eval_time: 25m, expr: *aborts, exp_samples: *fires}

  - name: a rebalance is not an outage
    interval: 1m
    input_series:
      - {series: 'exdate_last_progress_timestamp_seconds{job="exdate",partition="0"}', values: 0x4 stale _ 0x4 stale}
    promql_expr_test:
      - {eval_time: 6m, expr: &down 'count(ALERTS{alertname="ExdateDown",alertstate="firing"})'}
      - {eval_time: 17m, expr: *down, exp_samples: *fires}
