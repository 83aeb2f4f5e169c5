# For the Compose file. Elsewhere, change the two targets and drop the `instance` label.
global:
  # Each of these adds to the time from a fault to its alert.
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files:
  - rules.yml

scrape_configs:
  - job_name: rigwatch
    static_configs:
      - targets: [rigwatch:9478]
        labels:
          instance: localhost:9478  # links in alerts and dashboards lead here

alerting:
  alertmanagers:
    - static_configs:
        - targets: [alertmanager:9093]
