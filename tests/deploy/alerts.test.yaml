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
      - {series: 'exdate_action_deadline_timestamp_seconds{job="exdate",venue="IDEM",status="HELD",isin="IT1",action_id="a"}', values: _x6 7200x5}
      - {series: 'exdate_action_deadline_timestamp_seconds{job="exdate",venue="IDEM",status="HELD",isin="IT2",action_id="far"}', values: _x6 3456000x5}
      - {series: 'exdate_action_deadline_timestamp_seconds{job="exdate",venue="EUREX",status="WAITING",isin="DE1",action_id="b"}', values: 7200x11}
    alert_rule_test:
      - {eval_time: 5m, alertname: ExdateAdjustmentHeld}
      - eval_time: 8m
        alertname: ExdateAdjustmentHeld
        exp_alerts:
          - exp_labels: {job: exdate, venue: IDEM, severity: critical}
            exp_annotations:
              summary: An action on IDEM is held, and is due within 12 hours
              actions: '"a" of IT1; '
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

  - name: a hold 40 days away warns, and does not page
    interval: 1m
    input_series:
      - {series: 'exdate_actions{job="exdate",venue="EUREX",status="HELD"}', values: 1x10}
      - {series: 'exdate_open_findings{job="exdate",check="CLOSE_JUMP",severity="HOLD"}', values: 1x10}
      - {series: 'exdate_action_deadline_timestamp_seconds{job="exdate",venue="EUREX",status="HELD",isin="DE1",action_id="far"}', values: 3456000x10}
      # Another action of the venue is due tonight, and only waits for its close.
      - {series: 'exdate_action_deadline_timestamp_seconds{job="exdate",venue="EUREX",status="WAITING",isin="DE2",action_id="near"}', values: 7200x10}
      - {series: 'exdate_next_deadline_timestamp_seconds{job="exdate",venue="EUREX"}', values: 7200x10}
    promql_expr_test:
      - {eval_time: 9m, expr: &pages 'count by (alertname) (ALERTS{severity="critical",alertstate="firing",alertname!="ExdateDown"})'}
    alert_rule_test:
      - eval_time: 9m
        alertname: ExdateAdjustmentHeld
        exp_alerts:
          - exp_labels: {job: exdate, venue: EUREX, severity: warning}
            exp_annotations:
              summary: An action on EUREX is held, by a check or by an impossible result
              actions: '"far" of DE1; '
              runbook: docs/runbook.md#exdateadjustmentheld
              runbook_url: docs/runbook.md#exdateadjustmentheld

  - name: a hold pages under one name at a time, from 12 hours before its deadline
    interval: 1m
    input_series: # due after 12 h 10 min
      - {series: 'exdate_actions{job="exdate",venue="EUREX",status="HELD"}', values: 1x740}
      - {series: 'exdate_open_findings{job="exdate",check="CLOSE_JUMP",severity="HOLD"}', values: 1x740}
      - {series: 'exdate_action_deadline_timestamp_seconds{job="exdate",venue="EUREX",status="HELD",isin="DE1",action_id="a"}', values: 43800x740}
      - {series: 'exdate_next_deadline_timestamp_seconds{job="exdate",venue="EUREX"}', values: 43800x740}
    promql_expr_test:
      - {eval_time: 9m, expr: *pages}
      - {eval_time: 13m, expr: *pages, exp_samples: &held [{labels: '{alertname="ExdateAdjustmentHeld"}', value: 1}]}
      - {eval_time: 731m, expr: *pages, exp_samples: *held}
      - {eval_time: 732m, expr: *pages, exp_samples: &late [{labels: '{alertname="ExdateAdjustmentOverdue"}', value: 1}]}

  - name: a hold that comes after the deadline pages once, and names its action as plain text
    interval: 1m
    input_series:
      - {series: 'exdate_actions{job="exdate",venue="EUREX",status="HELD"}', values: 1x5}
      - {series: 'exdate_open_findings{job="exdate",check="CLOSE_JUMP",severity="HOLD"}', values: 1x5}
      - {series: 'exdate_action_findings{job="exdate",check="CLOSE_JUMP",severity="HOLD",isin="DE1",action_id="{{ $value }} \"ü\""}', values: 1x5}
      - {series: 'exdate_action_findings{job="exdate",check="EX_PRICE",severity="WARN",isin="DE2",action_id="other"}', values: 1x5}
      - {series: 'exdate_action_deadline_timestamp_seconds{job="exdate",venue="EUREX",status="HELD",isin="DE1",action_id="{{ $value }} \"ü\""}', values: -1x5}
      - {series: 'exdate_action_deadline_timestamp_seconds{job="exdate",venue="EUREX",status="WAITING",isin="DE2",action_id="other"}', values: 86400x5}
      - {series: 'exdate_next_deadline_timestamp_seconds{job="exdate",venue="EUREX"}', values: -1x5}
    promql_expr_test:
      - {eval_time: 1m, expr: *pages, exp_samples: *late}
      - {eval_time: 4m, expr: *pages, exp_samples: *late}
    alert_rule_test:
      - eval_time: 4m
        alertname: ExdateAdjustmentOverdue
        exp_alerts:
          - exp_labels: {job: exdate, venue: EUREX, severity: critical}
            exp_annotations:
              summary: An action on EUREX is past its deadline
              actions: '"{{ $value }} \"ü\"" of DE1; '
              runbook: docs/runbook.md#exdateadjustmentoverdue
              runbook_url: docs/runbook.md#exdateadjustmentoverdue
      - eval_time: 4m
        alertname: ExdateCheckHolds
        exp_alerts:
          - exp_labels: {job: exdate, check: CLOSE_JUMP, severity: warning}
            exp_annotations:
              summary: The check CLOSE_JUMP holds an action until someone corrects or accepts it
              actions: '"{{ $value }} \"ü\"" of DE1; '
              runbook: docs/runbook.md#exdatecheckholds
              runbook_url: docs/runbook.md#exdatecheckholds

  - name: a partition that nobody reports pages, unless it is only moving or all are gone
    interval: 1m
    input_series:
      - {series: 'exdate_partitions{job="exdate",instance="a"}', values: 2x29 stale}
      - {series: 'exdate_last_progress_timestamp_seconds{job="exdate",instance="a",partition="0"}', values: 0+60x29 stale}
      - {series: 'exdate_last_progress_timestamp_seconds{job="exdate",instance="b",partition="1"}', values: 0+60x4 stale _ 420+60x4 stale}
      # A replica that has just lost partition 0 may still report it.
      - {series: 'exdate_last_progress_timestamp_seconds{job="exdate",instance="c",partition="0"}', values: 0+60x29 stale}
    promql_expr_test:
      - {eval_time: 6m, expr: *pages}
      - {eval_time: 16m, expr: *pages, exp_samples: [{labels: '{alertname="ExdatePartitionsUnreported"}', value: 1}]}
      - {eval_time: 35m, expr: *pages}
      - {eval_time: 35m, expr: *down, exp_samples: *fires}
