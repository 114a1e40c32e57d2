# docs/runbook.md has an entry for each. The chart narrows the job selector to its own release,
# and puts monitoring.runbookUrl into each runbook_url. A critical alert pages, and a warning does not.
# Actions are named in an annotation and not in labels, so that many of them make one alert.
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
          actions: '{{ range printf `exdate_action_deadline_timestamp_seconds{job="exdate",venue=%q} < time()` $labels.venue | query | sortByLabel "isin" }}{{ printf "%q of %s; " .Labels.action_id .Labels.isin }}{{ end }}'
          runbook: docs/runbook.md#exdateadjustmentoverdue
          runbook_url: docs/runbook.md#exdateadjustmentoverdue

      - alert: ExdateAdjustmentHeld
        # A minute after the deadline, ExdateAdjustmentOverdue pages in its place.
        expr: count by (job, namespace, venue) (exdate_action_deadline_timestamp_seconds{job="exdate",status="HELD"} - time() >= -60 < 43200)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: An action on {{ $labels.venue }} is held, and is due within 12 hours
          actions: '{{ range printf `exdate_action_deadline_timestamp_seconds{job="exdate",status="HELD",venue=%q} - time() >= -60 < 43200` $labels.venue | query | sortByLabel "isin" }}{{ printf "%q of %s; " .Labels.action_id .Labels.isin }}{{ end }}'
          runbook: docs/runbook.md#exdateadjustmentheld
          runbook_url: docs/runbook.md#exdateadjustmentheld

      - alert: ExdateAdjustmentHeld
        expr: >-
          sum by (job, namespace, venue) (exdate_actions{job="exdate",status="HELD"}) > 0
          unless on (job, namespace, venue) exdate_action_deadline_timestamp_seconds{job="exdate",status="HELD"} - time() >= -60 < 43200
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: An action on {{ $labels.venue }} is held, by a check or by an impossible result
          actions: '{{ range printf `exdate_action_deadline_timestamp_seconds{job="exdate",status="HELD",venue=%q}` $labels.venue | query | sortByLabel "isin" }}{{ printf "%q of %s; " .Labels.action_id .Labels.isin }}{{ end }}'
          runbook: docs/runbook.md#exdateadjustmentheld
          runbook_url: docs/runbook.md#exdateadjustmentheld

      - alert: ExdateAdjustmentDueSoon
        expr: min by (job, namespace, venue) (exdate_next_deadline_timestamp_seconds{job="exdate"}) - time() > 0 < 3600
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: An action on {{ $labels.venue }} is due within the hour, and is not out
          actions: '{{ range printf `exdate_action_deadline_timestamp_seconds{job="exdate",venue=%q} - time() > 0 < 3600` $labels.venue | query | sortByLabel "isin" }}{{ printf "%q of %s; " .Labels.action_id .Labels.isin }}{{ end }}'
          runbook: docs/runbook.md#exdateadjustmentduesoon
          runbook_url: docs/runbook.md#exdateadjustmentduesoon

      - alert: ExdateCheckHolds
        # It names the check. ExdateAdjustmentHeld pages for the same action once its deadline is near.
        expr: sum by (job, namespace, check) (exdate_open_findings{job="exdate",severity="HOLD"}) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: The check {{ $labels.check }} holds an action until someone corrects or accepts it
          actions: '{{ range printf `exdate_action_findings{job="exdate",severity="HOLD",check=%q}` $labels.check | query | sortByLabel "isin" }}{{ printf "%q of %s; " .Labels.action_id .Labels.isin }}{{ end }}'
          runbook: docs/runbook.md#exdatecheckholds
          runbook_url: docs/runbook.md#exdatecheckholds

      - alert: ExdateMismatch
        expr: sum by (job, namespace) (exdate_open_findings{job="exdate",check="MISMATCH"}) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: A venue lists other terms than exdate has published
          actions: '{{ range query `exdate_action_findings{job="exdate",check="MISMATCH"}` | sortByLabel "isin" }}{{ printf "%q of %s; " .Labels.action_id .Labels.isin }}{{ end }}'
          runbook: docs/runbook.md#exdatemismatch
          runbook_url: docs/runbook.md#exdatemismatch

      - alert: ExdateUnannounced
        expr: sum by (job, namespace) (exdate_open_findings{job="exdate",check="UNANNOUNCED"}) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: A venue has changed contracts, and no notice explains it
          actions: '{{ range query `exdate_action_findings{job="exdate",check="UNANNOUNCED"}` | sortByLabel "isin" }}{{ printf "%q of %s; " .Labels.action_id .Labels.isin }}{{ end }}'
          runbook: docs/runbook.md#exdateunannounced
          runbook_url: docs/runbook.md#exdateunannounced

      - alert: ExdateWarningUnacknowledged
        expr: sum by (job, namespace, check) (exdate_open_findings{job="exdate",severity="WARN",check!~"MISMATCH|UNANNOUNCED"}) > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Nobody has corrected or accepted a warning of {{ $labels.check }} for half an hour
          actions: '{{ range printf `exdate_action_findings{job="exdate",severity="WARN",check=%q}` $labels.check | query | sortByLabel "isin" }}{{ printf "%q of %s; " .Labels.action_id .Labels.isin }}{{ end }}'
          runbook: docs/runbook.md#exdatewarningunacknowledged
          runbook_url: docs/runbook.md#exdatewarningunacknowledged

      - alert: ExdateUnreconciled
        expr: time() - min by (job, namespace, venue) (exdate_unreconciled_ex_date_timestamp_seconds{job="exdate"}) > 86400
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: An ex date on {{ $labels.venue }} is over, and no listing has confirmed the adjustment
          actions: '{{ range printf `time() - exdate_action_unreconciled_ex_date_timestamp_seconds{job="exdate",venue=%q} > 86400` $labels.venue | query | sortByLabel "isin" }}{{ printf "%q of %s; " .Labels.action_id .Labels.isin }}{{ end }}'
          runbook: docs/runbook.md#exdateunreconciled
          runbook_url: docs/runbook.md#exdateunreconciled

      - alert: ExdateFeedSilent
        # The wait outlasts a rebalance, during which the replica with the newest date may report nothing.
        expr: time() - max by (job, namespace, feed, source) (exdate_feed_silent_after_timestamp_seconds{job="exdate"}) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: No {{ $labels.feed }} of {{ $labels.source }} have come for the last weekday
          runbook: docs/runbook.md#exdatefeedsilent
          runbook_url: docs/runbook.md#exdatefeedsilent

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
          runbook_url: docs/runbook.md#exdatecorrectedafterpublishing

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
          runbook_url: docs/runbook.md#exdatedeadletters

      - alert: ExdatePartitionStalled
        # The first part adds the open transaction that is the cause, and the second the record that is next.
        expr: >-
          (time() - max by (job, namespace, partition) (exdate_last_progress_timestamp_seconds{job="exdate"}) > 300)
          * on (job, namespace, partition) group_left (open_transaction)
          topk by (job, namespace, partition) (1, exdate_open_transaction_info{job="exdate"})
          or on (job, namespace, partition)
          (time() - max by (job, namespace, partition) (exdate_last_progress_timestamp_seconds{job="exdate"}) > 300)
          * on (job, namespace, partition) group_left (source)
          topk by (job, namespace, partition) (1, exdate_stalled_record_info{job="exdate"})
          or on (job, namespace, partition)
          time() - max by (job, namespace, partition) (exdate_last_progress_timestamp_seconds{job="exdate"}) > 300
        labels: {severity: critical}
        annotations:
          summary: Partition {{ $labels.partition }} has made no progress for five minutes{{ with $labels.source }}, at {{ . }}{{ end }}{{ with $labels.open_transaction }}, behind an open transaction at {{ . }}{{ end }}
          runbook: docs/runbook.md#exdatepartitionstalled
          runbook_url: docs/runbook.md#exdatepartitionstalled

      - alert: ExdatePartitionsUnreported
        # The wait outlasts a rebalance. If no partition is reported at all, only ExdateDown fires.
        expr: >-
          max by (job, namespace) (exdate_partitions{job="exdate"})
          - count by (job, namespace) (group by (job, namespace, partition) (exdate_last_progress_timestamp_seconds{job="exdate"}))
          > 0
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: No replica reports {{ $value }} of the partitions, so no alert can fire for their actions
          runbook: docs/runbook.md#exdatepartitionsunreported
          runbook_url: docs/runbook.md#exdatepartitionsunreported

      - alert: ExdateLagging
        expr: sum by (job, namespace) (exdate_lag_records{job="exdate"}) > 1000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 1,000 inputs have been waiting for ten minutes
          runbook: docs/runbook.md#exdatelagging
          runbook_url: docs/runbook.md#exdatelagging

      - alert: ExdateRepeatedAborts
        expr: increase(exdate_aborts_total{job="exdate"}[10m]) > 5
        labels: {severity: warning}
        annotations:
          summary: A replica keeps aborting its transactions
          runbook: docs/runbook.md#exdaterepeatedaborts
          runbook_url: docs/runbook.md#exdaterepeatedaborts

      - alert: ExdateDown
        # A replica that is up but never gets as far as holding a partition counts as down.
        expr: absent(exdate_last_progress_timestamp_seconds{job="exdate"})
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: No replica is working, so no other alert can fire
          runbook: docs/runbook.md#exdatedown
          runbook_url: docs/runbook.md#exdatedown
