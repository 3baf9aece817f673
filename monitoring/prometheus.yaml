# For compose. The jobs and the `namespace` label are those that the ServiceMonitor gives.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [/tmp/alerts.yaml]

scrape_configs:
  - job_name: homegrove-worker
    # One address for each replica.
    dns_sd_configs:
      - {names: [worker], type: A, port: 8001, refresh_interval: 10s}
    relabel_configs: &namespace
      - {target_label: namespace, replacement: homegrove}
  - job_name: homegrove-gateway
    dns_sd_configs:
      - {names: [gateway], type: A, port: 8000, refresh_interval: 10s}
    relabel_configs: *namespace
