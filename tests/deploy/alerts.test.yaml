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
              summary: An action on IDEM is held, by a check or by an impossible result
              runbook: docs/runbook.md#exdateadjustmentheld
              runbook_url: docs/runbook.md#exdateadjustmentheld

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

  - name: a stall names its record
    interval: 1m
    input_series:
      - {series: 'exdate_last_progress_timestamp_seconds{job="exdate",partition="1"}', values: 0x10}
      - {series: 'exdate_stalled_record_info{job="exdate",partition="1",source="closing-prices/1/17"}', values: 1x10}
    alert_rule_test:
      - eval_time: 7m
        alertname: ExdatePartitionStalled
        exp_alerts:
          - exp_labels: {job: exdate, partition: "1", source: closing-prices/1/17, severity: critical}
            exp_annotations:
              summary: Partition 1 has made no progress for five minutes, at closing-prices/1/17
              runbook: docs/runbook.md#exdatepartitionstalled
              runbook_url: docs/runbook.md#exdatepartitionstalled

  - name: a stall names the open transaction that causes it
    interval: 1m
    input_series:
      - {series: 'exdate_last_progress_timestamp_seconds{job="exdate",partition="1"}', values: 0x10}
      - {series: 'exdate_open_transaction_info{job="exdate",partition="1",open_transaction="closing-prices/1/17"}', values: 1x10}
    alert_rule_test:
      - eval_time: 7m
        alertname: ExdatePartitionStalled
        exp_alerts:
          - exp_labels: {job: exdate, partition: "1", open_transaction: closing-prices/1/17, severity: critical}
            exp_annotations:
              summary: Partition 1 has made no progress for five minutes, behind an open transaction at closing-prices/1/17
              runbook: docs/runbook.md#exdatepartitionstalled
              runbook_url: docs/runbook.md#exdatepartitionstalled

  - name: a hold and a mismatch fire at once, and another warning after half an hour
    interval: 1m
    input_series:
      - {series: 'exdate_open_findings{job="exdate",check="CLOSE_JUMP",severity="HOLD"}', values: 1x5 0x40}
      - {series: 'exdate_open_findings{job="exdate",check="MISMATCH",severity="WARN"}', values: 0x9 1x35}
      - {series: 'exdate_open_findings{job="exdate",check="EX_PRICE",severity="WARN"}', values: 1x45}
    promql_expr_test:
      - {eval_time: 3m, expr: &holds 'count(ALERTS{alertname="ExdateCheckHolds",alertstate="firing"})', exp_samples: *fires}
      - {eval_time: 8m, expr: *holds}
      - {eval_time: 8m, expr: &mismatch 'count(ALERTS{alertname="ExdateMismatch",alertstate="firing"})'}
      - {eval_time: 12m, expr: *mismatch, exp_samples: *fires}
      - {eval_time: 29m, expr: &warned 'count(ALERTS{alertname="ExdateWarningUnacknowledged",alertstate="firing"})'}
      - {eval_time: 44m, expr: *warned, exp_samples: *fires}

  - name: a change with no notice fires at once, under its own name only
    interval: 1m
    input_series:
      - {series: 'exdate_open_findings{job="exdate",check="UNANNOUNCED",severity="WARN"}', values: 0x4 40x40 0x5}
    promql_expr_test:
      - {eval_time: 3m, expr: &unannounced 'count(ALERTS{alertname="ExdateUnannounced",alertstate="firing"})'}
      - {eval_time: 7m, expr: *unannounced, exp_samples: *fires}
      - {eval_time: 44m, expr: *warned}
      - {eval_time: 49m, expr: *unannounced}

  - name: an action is due soon only in its last hour
    interval: 1m
    input_series:
      - {series: 'exdate_next_deadline_timestamp_seconds{job="exdate",venue="EUREX"}', values: 4200x80}
    promql_expr_test:
      - {eval_time: 9m, expr: &soon 'count(ALERTS{alertname="ExdateAdjustmentDueSoon",alertstate="firing"})'}
      - {eval_time: 13m, expr: *soon, exp_samples: *fires}
      - {eval_time: 72m, expr: *soon}

  - name: an adjustment may be unreconciled until its ex date is over
    interval: 1m
    input_series:
      - {series: 'exdate_unreconciled_ex_date_timestamp_seconds{job="exdate",venue="EUREX"}', values: -85800x20}
    promql_expr_test:
      - {eval_time: 9m, expr: &unreconciled 'count(ALERTS{alertname="ExdateUnreconciled",alertstate="firing"})'}
      - {eval_time: 13m, expr: *unreconciled, exp_samples: *fires}

  - name: a feed is silent only if no replica has a newer date, and until one comes
    interval: 1m
    input_series:
      - {series: 'exdate_feed_silent_after_timestamp_seconds{job="exdate",instance="a",feed="closes",source="XETR"}', values: 600x29 87000x10}
      - {series: 'exdate_feed_silent_after_timestamp_seconds{job="exdate",instance="a",feed="listings",source="EUREX"}', values: 0x40}
      - {series: 'exdate_feed_silent_after_timestamp_seconds{job="exdate",instance="b",feed="listings",source="EUREX"}', values: 87000x40}
    promql_expr_test:
      - {eval_time: 24m, expr: &silent 'count(ALERTS{alertname="ExdateFeedSilent",alertstate="firing"})'}
      - {eval_time: 28m, expr: *silent, exp_samples: *fires}
      - {eval_time: 32m, expr: *silent}
