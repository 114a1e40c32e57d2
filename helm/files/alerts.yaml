# docs/runbook.md has an entry for each. The chart narrows the job selector to its own release.
groups:
  - name: exdate
    rules:
      - alert: ExdateAdjustmentOverdue
        # The clock is Prometheus's, so this fires even if no message arrives.
        expr: time() - min by (job, namespace, venue) (exdate_next_deadline_timestamp_seconds{job="exdate"}) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: An action on {{ $labels.venue }} is past its deadline
          runbook: docs/runbook.md#exdateadjustmentoverdue

      - alert: ExdateAdjustmentHeld
        expr: sum by (job, namespace, venue) (exdate_actions{job="exdate",status="HELD"}) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The inputs of an action on {{ $labels.venue }} give an impossible result
          runbook: docs/runbook.md#exdateadjustmentheld

      - alert: ExdateCorrectedAfterPublishing
        # The second part catches a new replica that counted one before its first scrape.
        expr: >-
          sum by (job, namespace, venue) (
            increase(exdate_corrections_total{job="exdate"}[15m]) > 0
            or exdate_corrections_total{job="exdate"} unless exdate_corrections_total{job="exdate"} offset 15m
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: Published series on {{ $labels.venue }} were revised or reversed
          runbook: docs/runbook.md#exdatecorrectedafterpublishing

      - alert: ExdateDeadLetters
        expr: >-
          sum by (job, namespace, reason) (
            increase(exdate_dead_letters_total{job="exdate"}[15m]) > 0
            or exdate_dead_letters_total{job="exdate"} unless exdate_dead_letters_total{job="exdate"} offset 15m
          ) > 0
        labels: {severity: warning}
        annotations:
          summary: Input was turned away as {{ $labels.reason }}
          runbook: docs/runbook.md#exdatedeadletters

      - alert: ExdatePartitionStalled
        expr: time() - max by (job, namespace, partition) (exdate_last_progress_timestamp_seconds{job="exdate"}) > 300
        labels: {severity: critical}
        annotations:
          summary: Partition {{ $labels.partition }} has made no progress for five minutes
          runbook: docs/runbook.md#exdatepartitionstalled

      - alert: ExdateLagging
        expr: sum by (job, namespace) (exdate_lag_records{job="exdate"}) > 1000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 1,000 inputs have been waiting for ten minutes
          runbook: docs/runbook.md#exdatelagging

      - alert: ExdateRepeatedAborts
        expr: increase(exdate_aborts_total{job="exdate"}[10m]) > 5
        labels: {severity: warning}
        annotations:
          summary: A replica keeps aborting its transactions
          runbook: docs/runbook.md#exdaterepeatedaborts

      - alert: ExdateDown
        # A replica that is up but never gets as far as holding a partition counts as down.
        expr: absent(exdate_last_progress_timestamp_seconds{job="exdate"})
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: No replica is working, so no other alert can fire
          runbook: docs/runbook.md#exdatedown
