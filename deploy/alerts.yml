# Example Prometheus rules. docs/operations/monitoring.md says what to do about each.
# Every API server reports the same state, which max() folds into one alert.
groups:
  - name: holdfast
    rules:
      - alert: HoldfastDown
        expr: up{job="holdfast"} == 0 or absent(up{job="holdfast"})
        for: 2m
        labels: { severity: page }
        annotations: { summary: "Prometheus cannot read Holdfast's metrics" }

      - alert: HoldfastDependencyDown
        expr: holdfast_dependency_up == 0
        for: 2m
        labels: { severity: page }
        annotations: { summary: "Holdfast cannot reach {{ $labels.dependency }}" }

      - alert: HoldfastNoWorker
        expr: max(holdfast_workers) == 0
        for: 2m
        labels: { severity: page }
        annotations: { summary: "No worker is asking Temporal for work" }

      - alert: HoldfastPaymentsPaused
        expr: max(holdfast_payments_paused) == 1
        labels: { severity: page }
        annotations: { summary: "Outgoing payments are paused" }

      - alert: HoldfastFindings
        expr: max by (check) (holdfast_reconciliation_findings) > 0
        labels: { severity: page }
        annotations: { summary: "The last reconciliation has {{ $value }} findings in {{ $labels.check }}" }

      - alert: HoldfastWatcherBehind
        expr: max(holdfast_watcher_lag_seconds) > 120
        for: 3m
        labels: { severity: page }
        annotations: { summary: "The TON watcher is {{ $value | humanizeDuration }} behind" }

      - alert: HoldfastTransferStuck
        expr: max(holdfast_ton_transfer_oldest_pending_seconds) > 600 and max(holdfast_payments_paused) == 0
        for: 5m
        labels: { severity: page }
        annotations: { summary: "A TON transfer has been pending for {{ $value | humanizeDuration }}" }

      - alert: HoldfastTransferFailed
        expr: max by (purpose) (holdfast_ton_transfers{status="failed",purpose=~"payout|refund|return"}) > 0
        labels: { severity: page }
        annotations: { summary: "A {{ $labels.purpose }} has failed and needs retryTransfer" }

      - alert: HoldfastWakeupsStuck
        expr: max(holdfast_wakeup_oldest_due_seconds) > 60 or min_over_time(holdfast_wakeups_pending[10m]) > 1000
        for: 2m
        labels: { severity: page }
        annotations: { summary: "Workflows are not being woken" }

      - alert: HoldfastHttpErrors
        expr: >-
          sum(rate(holdfast_http_request_duration_seconds_count{status=~"5..",route!="/readyz"}[5m]))
          > 0.05 * sum(rate(holdfast_http_request_duration_seconds_count{route!~"/readyz|/healthz|/metrics"}[5m]))
        for: 5m
        labels: { severity: page }
        annotations: { summary: "More than 5 % of requests fail" }

      - alert: HoldfastMomoFailing
        expr: max(holdfast_momo_payments_failed_last_hour{kind="disbursement"}) > 5
        labels: { severity: ticket }
        annotations: { summary: "{{ $value }} withdrawals have failed within an hour" }

      - alert: HoldfastFloatLow
        expr: max by (provider) (holdfast_momo_float_low) == 1
        labels: { severity: ticket }
        annotations: { summary: "The float at {{ $labels.provider }} is below what it owes and the reserve" }

      - alert: HoldfastFloatUnknown
        expr: max by (provider) (holdfast_momo_float_age_seconds) > 1800
        labels: { severity: ticket }
        annotations: { summary: "{{ $labels.provider }} has not given its balance for {{ $value | humanizeDuration }}" }

      - alert: HoldfastMomoOverdue
        expr: max by (kind) (holdfast_momo_payments_overdue) > 0
        labels: { severity: ticket }
        annotations: { summary: "A MoMo {{ $labels.kind }} has no final answer" }

      - alert: HoldfastApprovalsWaiting
        expr: max(holdfast_approvals_pending) > 0
        for: 15m
        labels: { severity: ticket }
        annotations: { summary: "{{ $value }} payments wait for an approval" }

      - alert: HoldfastDealsWaiting
        expr: max by (waiting_for) (holdfast_deals_waiting) > 0
        for: 4h
        labels: { severity: ticket }
        annotations: { summary: "Deals wait for {{ $labels.waiting_for }}" }

      - alert: HoldfastReconciliationLate
        expr: max(holdfast_reconciliation_age_seconds) > 8 * 3600
        labels: { severity: ticket }
        annotations: { summary: "No reconciliation has finished for {{ $value | humanizeDuration }}" }

      # Leave this one out where WEBHOOK_URL is not set.
      - alert: HoldfastNoticesStuck
        expr: max(holdfast_outbox_oldest_undelivered_seconds) > 900
        for: 5m
        labels: { severity: ticket }
        annotations: { summary: "The webhook has not taken a notice for {{ $value | humanizeDuration }}" }

      - alert: HoldfastWrongTokens
        expr: sum(rate(holdfast_http_request_duration_seconds_count{status="429"}[5m])) > 0
        for: 5m
        labels: { severity: ticket }
        annotations: { summary: "An address is locked out for sending wrong tokens" }

  # These need the workers' own metrics, from WORKER_METRICS_PORT.
  - name: holdfast-workers
    rules:
      # A counter appears with its first failure, when it has no earlier value to have risen from.
      - alert: HoldfastWorkflowTasksFailing
        expr: >-
          sum by (workflow_type) (increase(temporal_workflow_task_execution_failed_total[10m]) > 0
          or (temporal_workflow_task_execution_failed_total unless temporal_workflow_task_execution_failed_total offset 10m))
        for: 5m
        labels: { severity: page }
        annotations: { summary: "Tasks of the workflow {{ $labels.workflow_type }} fail, so it stands still" }

      - alert: HoldfastSlotsFull
        expr: max by (worker_type) (max_over_time(temporal_worker_task_slots_available[2m])) == 0
        for: 3m
        labels: { severity: ticket }
        annotations: { summary: "No worker has a free slot for {{ $labels.worker_type }}" }
