# For `promtool test rules`. Each series has one value a minute.
rule_files: [../../deploy/prometheus/alerts.yml]
tests:
  - name: a processor that no worker runs is named, and one worker is enough
    interval: 1m
    input_series:
      - {series: 'czca_ready{instance="a", processor="scheduler"}', values: 1x10}
      - {series: 'czca_ready{instance="a", processor="intake"}', values: 1x10}
      - {series: 'czca_ready{instance="b", processor="intake"}', values: 1x4 stale}
      - {series: 'czca_ready{instance="a", processor="forecast"}', values: 1x10}
      - {series: 'czca_ready{instance="b", processor="auction"}', values: 1x4 stale}
      - {series: 'czca_ready{instance="a", processor="firmness"}', values: 1x10}
      - {series: 'czca_ready{instance="a", processor="settlement"}', values: 1x10}
      - {series: 'czca_ready{instance="a", processor="publication"}', values: 1x10}
    alert_rule_test:
      - {alertname: CzcaProcessorMissing, eval_time: 6m}
      - alertname: CzcaProcessorMissing
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, processor: auction}
            exp_annotations: {summary: No worker runs auction.}

  - name: a broker that stays silent fires, but not one missed answer
    interval: 1m
    input_series:
      - {series: 'czca_broker_answers{instance="a", processor="intake"}', values: 1 0 0 0}
      - {series: 'czca_broker_answers{instance="b", processor="intake"}', values: 1 1 1 0}
    alert_rule_test:
      - alertname: CzcaBrokerSilent
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: Kafka does not answer a.}

  - name: a worker that stays down fires, but not a restart or another job
    interval: 1m
    input_series:
      - {series: 'up{job="czca-worker", instance="a"}', values: 1 0 0 0}
      - {series: 'up{job="czca-worker", instance="b"}', values: 1 1 1 0}
      - {series: 'up{job="other", instance="c"}', values: 0x3}
    alert_rule_test:
      - alertname: CzcaWorkerDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, job: czca-worker, instance: a}
            exp_annotations: {summary: a does not answer.}

  - name: a pod that has left service discovery fires for a day, but not one that comes back
    interval: 1m
    input_series:
      - {series: 'up{job="czca-worker", instance="gone"}', values: 1x4 stale}
      - {series: 'up{job="czca-worker", instance="back"}', values: 1x4 stale 1x1500}
      - {series: 'up{job="other", instance="c"}', values: 1x4 stale}
    alert_rule_test:
      - {alertname: CzcaWorkerDown, eval_time: 6m}
      - alertname: CzcaWorkerDown
        eval_time: 7m
        exp_alerts: &gone
          - exp_labels: {severity: warning, job: czca-worker, instance: gone}
            exp_annotations: {summary: gone does not answer.}
      - {alertname: CzcaWorkerDown, eval_time: 23h, exp_alerts: *gone}
      - {alertname: CzcaWorkerDown, eval_time: 25h}

  - name: one stuck processor fires, but not a rebalance
    interval: 1m
    input_series:
      - {series: 'czca_ready{instance="a", processor="intake"}', values: 1 0 0 0 0}
      - {series: 'czca_ready{instance="a", processor="auction"}', values: 1x4}
      - {series: 'czca_ready{instance="b", processor="intake"}', values: 1 1 1 0 0}
    alert_rule_test:
      - alertname: CzcaWorkerNotReady
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: a is not ready. Its /ready says why.}

  - name: three restarts fire, but not two
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="czca-worker", instance="a"}', values: 0 60 120 180}
      - {series: 'process_start_time_seconds{job="czca-worker", instance="b"}', values: 0 60 120 120}
    alert_rule_test:
      - alertname: CzcaWorkerRestarting
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: czca-worker, instance: a}
            exp_annotations: {summary: a keeps restarting.}

  - name: the clock has stopped only if no worker handles ticks
    interval: 1m
    input_series:
      - {series: 'czca_events_total{instance="a", processor="scheduler"}', values: 0+1x10 10x10}
      - {series: 'czca_events_total{instance="b", processor="scheduler"}', values: 0x20}
      - {series: 'czca_events_total{instance="b", processor="intake"}', values: 0+5x20}
    alert_rule_test:
      - {alertname: CzcaClockStopped, eval_time: 10m}
      - alertname: CzcaClockStopped
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "The scheduler handles no ticks, so no gate opens or closes."}

  - name: lag that lasts fires, over all workers, but not a rush
    interval: 1m
    input_series:
      - {series: 'czca_lag_offsets{instance="a", processor="auction"}', values: 600x5}
      - {series: 'czca_lag_offsets{instance="b", processor="auction"}', values: 600x5}
      - {series: 'czca_lag_offsets{instance="a", processor="intake"}', values: 0 0 0 9000 5000 2000}
    alert_rule_test:
      - alertname: CzcaLagging
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, processor: auction}
            exp_annotations: {summary: auction is 1200 offsets behind.}

  - name: errors that go on fire, but not one burst
    interval: 1m
    input_series:
      - {series: 'czca_errors_total{instance="a", processor="intake"}', values: 0+1x12}
      - {series: 'czca_errors_total{instance="b", processor="intake"}', values: 0x9 30x2}
    alert_rule_test:
      - alertname: CzcaErrorsPersist
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: a keeps meeting errors. Its log has them.}

  - name: a failed solve fires for 15 minutes, also if it came before the first scrape
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{instance="a"}', values: 0x60}
      - {series: 'czca_solve_failures_total{instance="a", processor="auction"}', values: 1x29 2x30}
      - {series: 'czca_solve_failures_total{instance="a", processor="intake"}', values: 0x60}
    alert_rule_test:
      - alertname: CzcaSolveFailed
        eval_time: 1m
        exp_alerts: &solve_failures
          - exp_labels: {severity: critical, instance: a, processor: auction}
            exp_annotations: {summary: A solve failed in auction. Look for a fallback.}
      - {alertname: CzcaSolveFailed, eval_time: 20m}
      - {alertname: CzcaSolveFailed, eval_time: 40m, exp_alerts: *solve_failures}
      - {alertname: CzcaSolveFailed, eval_time: 50m}

  - name: deleted input fires for 15 minutes, also if it came before the first scrape
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{instance="a"}', values: 0x60}
      - {series: 'czca_deleted_offsets_total{instance="a", processor="auction"}', values: 1x29 2x30}
      - {series: 'czca_deleted_offsets_total{instance="a", processor="intake"}', values: 0x60}
    alert_rule_test:
      - alertname: CzcaInputDeleted
        eval_time: 1m
        exp_alerts: &deleted_offsets
          - exp_labels: {severity: critical, instance: a, processor: auction}
            exp_annotations: {summary: Kafka deleted records before auction had handled them.}
      - {alertname: CzcaInputDeleted, eval_time: 20m}
      - {alertname: CzcaInputDeleted, eval_time: 40m, exp_alerts: *deleted_offsets}
      - {alertname: CzcaInputDeleted, eval_time: 50m}

  - name: a dead letter fires for 15 minutes, also if it came before the first scrape
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{instance="a"}', values: 0x60}
      - {series: 'czca_dead_letters_total{instance="a", processor="auction"}', values: 1x29 2x30}
      - {series: 'czca_dead_letters_total{instance="a", processor="intake"}', values: 0x60}
    alert_rule_test:
      - alertname: CzcaDeadLetter
        eval_time: 1m
        exp_alerts: &dead_letters
          - exp_labels: {severity: warning, instance: a, processor: auction}
            exp_annotations: {summary: auction wrote a dead letter.}
      - {alertname: CzcaDeadLetter, eval_time: 20m}
      - {alertname: CzcaDeadLetter, eval_time: 40m, exp_alerts: *dead_letters}
      - {alertname: CzcaDeadLetter, eval_time: 50m}

  - name: a market alert fires for 15 minutes, also if it came before the first scrape
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{instance="a"}', values: 0x60}
      - {series: 'czca_alerts_total{instance="a", processor="auction"}', values: 1x29 2x30}
      - {series: 'czca_alerts_total{instance="a", processor="intake"}', values: 0x60}
    alert_rule_test:
      - alertname: CzcaMarketAlert
        eval_time: 1m
        exp_alerts: &alerts
          - exp_labels: {severity: warning, instance: a, processor: auction}
            exp_annotations: {summary: auction raised an alert. The dashboard has its text.}
      - {alertname: CzcaMarketAlert, eval_time: 20m}
      - {alertname: CzcaMarketAlert, eval_time: 40m, exp_alerts: *alerts}
      - {alertname: CzcaMarketAlert, eval_time: 50m}

  - name: any other critical kind fires for 15 minutes, and a warning does not
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{instance="a"}', values: 0x60}
      - {series: 'czca_alerts_by_kind_total{instance="a", kind="result_held"}', values: 1x29 2x30}
      - {series: 'czca_alerts_by_kind_total{instance="a", kind="search_cut_short"}', values: 0+1x60}
    alert_rule_test:
      - alertname: CzcaCriticalMarketAlert
        eval_time: 1m
        exp_alerts: &result_held
          - exp_labels: {severity: critical, instance: a, kind: result_held}
            exp_annotations: {summary: "The alert result_held was raised. `czca alerts` has its text."}
      - {alertname: CzcaCriticalMarketAlert, eval_time: 20m}
      - {alertname: CzcaCriticalMarketAlert, eval_time: 40m, exp_alerts: *result_held}
      - {alertname: CzcaCriticalMarketAlert, eval_time: 50m}

  - name: each grave kind of alert fires its own rule for 15 minutes, also before the first scrape
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{instance="a"}', values: 0x60}
      - {series: 'czca_alerts_by_kind_total{instance="a", processor="intake", kind="gate_late"}', values: 0+1x60}
      - series: 'czca_alerts_by_kind_total{instance="a", processor="firmness", kind="capacity_below_held"}'
        values: 1x29 2x30
      - series: 'czca_alerts_by_kind_total{instance="a", processor="auction", kind="shortfall"}'
        values: 1x29 2x30
      - series: 'czca_alerts_by_kind_total{instance="a", processor="settlement", kind="curtailment_uncovered"}'
        values: 1x29 2x30
      - series: 'czca_alerts_by_kind_total{instance="a", processor="auction", kind="load_cut_for_reserves"}'
        values: 1x29 2x30
      - series: 'czca_alerts_by_kind_total{instance="a", processor="auction", kind="substitute_reference_day"}'
        values: 1x29 2x30
      - series: 'czca_alerts_by_kind_total{instance="a", processor="intake", kind="gate_closed_early"}'
        values: 1x29 2x30
      - series: 'czca_alerts_by_kind_total{instance="a", processor="intake", kind="first_step_closed_early"}'
        values: 1x29 2x30
    alert_rule_test:
      - alertname: CzcaCapacityBelowHeld
        eval_time: 1m
        exp_alerts: &capacity_below_held
          - exp_labels: {severity: critical, instance: a, processor: firmness, kind: capacity_below_held}
            exp_annotations: {summary: "A border has less capacity than balancing holds. The dashboard has the curtailment to confirm."}
      - {alertname: CzcaCapacityBelowHeld, eval_time: 20m}
      - {alertname: CzcaCapacityBelowHeld, eval_time: 40m, exp_alerts: *capacity_below_held}
      - {alertname: CzcaCapacityBelowHeld, eval_time: 50m}
      - alertname: CzcaShortfall
        eval_time: 1m
        exp_alerts: &shortfall
          - exp_labels: {severity: critical, instance: a, processor: auction, kind: shortfall}
            exp_annotations: {summary: "Demand for reserves is not covered. The dashboard says where."}
          - exp_labels: {severity: critical, instance: a, processor: settlement, kind: curtailment_uncovered}
            exp_annotations: {summary: "Demand for reserves is not covered. The dashboard says where."}
      - {alertname: CzcaShortfall, eval_time: 20m}
      - {alertname: CzcaShortfall, eval_time: 40m, exp_alerts: *shortfall}
      - {alertname: CzcaShortfall, eval_time: 50m}
      - alertname: CzcaLoadCut
        eval_time: 1m
        exp_alerts: &load_cut_for_reserves
          - exp_labels: {severity: critical, instance: a, processor: auction, kind: load_cut_for_reserves}
            exp_annotations: {summary: "Day-ahead load is cut for reserves. The dashboard says where."}
      - {alertname: CzcaLoadCut, eval_time: 20m}
      - {alertname: CzcaLoadCut, eval_time: 40m, exp_alerts: *load_cut_for_reserves}
      - {alertname: CzcaLoadCut, eval_time: 50m}
      - alertname: CzcaSubstituteReferenceDay
        eval_time: 1m
        exp_alerts: &substitute_reference_day
          - exp_labels: {severity: warning, instance: a, processor: auction, kind: substitute_reference_day}
            exp_annotations: {summary: "A forecast used an earlier day than its reference day."}
      - {alertname: CzcaSubstituteReferenceDay, eval_time: 20m}
      - {alertname: CzcaSubstituteReferenceDay, eval_time: 40m, exp_alerts: *substitute_reference_day}
      - {alertname: CzcaSubstituteReferenceDay, eval_time: 50m}
      - alertname: CzcaGateClosedEarly
        eval_time: 1m
        exp_alerts: &gate_closed_early
          - exp_labels: {severity: critical, instance: a, processor: intake, kind: gate_closed_early}
            exp_annotations: {summary: "A gate was closed before its time."}
          - exp_labels: {severity: critical, instance: a, processor: intake, kind: first_step_closed_early}
            exp_annotations: {summary: "A gate was closed before its time."}
      - {alertname: CzcaGateClosedEarly, eval_time: 20m}
      - {alertname: CzcaGateClosedEarly, eval_time: 40m, exp_alerts: *gate_closed_early}
      - {alertname: CzcaGateClosedEarly, eval_time: 50m}

  - name: a gateway that stays down or not ready fires, but not one that catches up
    interval: 1m
    input_series:
      - {series: 'czca_gateway_ready{instance="a"}', values: 1 0 0 0}
      - {series: 'czca_gateway_ready{instance="b"}', values: 0 0 1 1}
      - {series: 'up{job="czca-gateway", instance="c"}', values: 1 0 0 0}
    alert_rule_test:
      - {alertname: CzcaGatewayNotReady, eval_time: 2m}
      - alertname: CzcaGatewayNotReady
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: The gateway a is down or not ready.}
          - exp_labels: {severity: critical, job: czca-gateway, instance: c}
            exp_annotations: {summary: The gateway c is down or not ready.}
