# For a Prometheus inside the cluster. The rules and panels find the workers by the job's name.
global:
  scrape_interval: 15s
  evaluation_interval: 15s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: czca-worker
    dns_sd_configs:
      - names: [_metrics._tcp.czca-worker.czca.svc.cluster.local]
  - job_name: czca-gateway
    dns_sd_configs:
      - names: [_metrics._tcp.czca-gateway.czca.svc.cluster.local]
