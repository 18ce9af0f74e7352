# docs/reference/monitoring.md says what to do about each.
groups:
  - name: czca-workers
    rules:
      - alert: CzcaProcessorMissing
        expr: >
          absent(czca_ready{processor="scheduler"})
          or absent(czca_ready{processor="intake"})
          or absent(czca_ready{processor="forecast"})
          or absent(czca_ready{processor="auction"})
          or absent(czca_ready{processor="firmness"})
          or absent(czca_ready{processor="settlement"})
          or absent(czca_ready{processor="publication"})
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "No worker runs {{ $labels.processor }}."}

      # A pod that is gone leaves service discovery, and then has no `up` at all.
      - alert: CzcaWorkerDown
        expr: >
          up{job="czca-worker"} == 0
          or (max_over_time(up{job="czca-worker"}[1d]) unless up{job="czca-worker"})
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} does not answer."}

      # Critical even for one worker of several, since it keeps its partitions.
      - alert: CzcaWorkerNotReady
        expr: min by (instance) (czca_ready) == 0
        for: 3m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} is not ready. Its /ready says why."}

      - alert: CzcaBrokerSilent
        expr: min by (instance) (czca_broker_answers) == 0
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "Kafka does not answer {{ $labels.instance }}."}

      - alert: CzcaGatewayNotReady
        expr: czca_gateway_ready == 0 or up{job="czca-gateway"} == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "The gateway {{ $labels.instance }} is down or not ready."}

      - alert: CzcaWorkerRestarting
        expr: changes(process_start_time_seconds{job="czca-worker"}[30m]) >= 3
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} keeps restarting."}

      - alert: CzcaClockStopped
        expr: sum(increase(czca_events_total{processor="scheduler"}[3m])) == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "The scheduler handles no ticks, so no gate opens or closes."}

      - alert: CzcaLagging
        expr: sum by (processor) (czca_lag_offsets) > 1000
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.processor }} is {{ $value }} offsets behind."}

      - alert: CzcaErrorsPersist
        expr: sum by (instance) (increase(czca_errors_total[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} keeps meeting errors. Its log has them."}

  # increase() misses what a worker counted before its first scrape, and after downtime that is when
  # these things happen. So on a worker that has just started, any count fires.
  - name: czca-market
    rules:
      - alert: CzcaSolveFailed
        expr: >
          increase(czca_solve_failures_total[15m]) > 0
          or czca_solve_failures_total > 0 and on (job, instance) time() - process_start_time_seconds < 900
        labels: {severity: critical}
        annotations: {summary: "A solve failed in {{ $labels.processor }}. Look for a fallback."}

      - alert: CzcaInputDeleted
        expr: >
          increase(czca_deleted_offsets_total[15m]) > 0
          or czca_deleted_offsets_total > 0 and on (job, instance) time() - process_start_time_seconds < 900
        labels: {severity: critical}
        annotations: {summary: "Kafka deleted records before {{ $labels.processor }} had handled them."}

      - alert: CzcaDeadLetter
        expr: >
          increase(czca_dead_letters_total[15m]) > 0
          or czca_dead_letters_total > 0 and on (job, instance) time() - process_start_time_seconds < 900
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.processor }} wrote a dead letter."}

      - alert: CzcaCapacityBelowHeld
        expr: >
          increase(czca_alerts_by_kind_total{kind="capacity_below_held"}[15m]) > 0
          or czca_alerts_by_kind_total{kind="capacity_below_held"} > 0
          and on (job, instance) time() - process_start_time_seconds < 900
        labels: {severity: critical}
        annotations: {summary: "A border has less capacity than balancing holds. The dashboard has the curtailment to confirm."}

      - alert: CzcaShortfall
        expr: >
          increase(czca_alerts_by_kind_total{kind=~"shortfall|curtailment_uncovered"}[15m]) > 0
          or czca_alerts_by_kind_total{kind=~"shortfall|curtailment_uncovered"} > 0
          and on (job, instance) time() - process_start_time_seconds < 900
        labels: {severity: critical}
        annotations: {summary: "Demand for reserves is not covered. The dashboard says where."}

      - alert: CzcaLoadCut
        expr: >
          increase(czca_alerts_by_kind_total{kind="load_cut_for_reserves"}[15m]) > 0
          or czca_alerts_by_kind_total{kind="load_cut_for_reserves"} > 0
          and on (job, instance) time() - process_start_time_seconds < 900
        labels: {severity: critical}
        annotations: {summary: "Day-ahead load is cut for reserves. The dashboard says where."}

      - alert: CzcaSubstituteReferenceDay
        expr: >
          increase(czca_alerts_by_kind_total{kind="substitute_reference_day"}[15m]) > 0
          or czca_alerts_by_kind_total{kind="substitute_reference_day"} > 0
          and on (job, instance) time() - process_start_time_seconds < 900
        labels: {severity: warning}
        annotations: {summary: "A forecast used an earlier day than its reference day."}

      - alert: CzcaGateClosedEarly
        expr: >
          increase(czca_alerts_by_kind_total{kind=~"gate_closed_early|first_step_closed_early"}[15m]) > 0
          or czca_alerts_by_kind_total{kind=~"gate_closed_early|first_step_closed_early"} > 0
          and on (job, instance) time() - process_start_time_seconds < 900
        labels: {severity: critical}
        annotations: {summary: "A gate was closed before its time."}

      - alert: CzcaCriticalMarketAlert
        expr: >
          (
            increase(czca_alerts_by_kind_total[15m]) > 0
            or czca_alerts_by_kind_total > 0 and on (job, instance) time() - process_start_time_seconds < 900
          ) and czca_alerts_by_kind_total{kind=~"gate_(event_refused|missed|late)|service_key_refused|upgrade_needed|correction_waiting|not_ready|.*_missing|solver_failed|coupling_unanswered|implausible|outcome_not_.*|result_held|hold_expired|rerun_failed|demand_uncovered|awarded_twice|award_change_lapsed|deadline_missed"}
        labels: {severity: critical}
        annotations: {summary: "The alert {{ $labels.kind }} was raised. `czca alerts` has its text."}

      - alert: CzcaMarketAlert
        expr: >
          increase(czca_alerts_total[15m]) > 0
          or czca_alerts_total > 0 and on (job, instance) time() - process_start_time_seconds < 900
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.processor }} raised an alert. The dashboard has its text."}
