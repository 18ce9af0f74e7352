# For docker-compose.yml. The rules and panels find the workers by the job's name.
global:
  scrape_interval: 15s
  evaluation_interval: 15s
rule_files: [alerts.yml]
scrape_configs:
  - job_name: czca-worker
    static_configs:
      - targets: ["worker-1:9464", "worker-2:9464"]
  - job_name: czca-gateway
    static_configs:
      - targets: ["gateway:9464"]
