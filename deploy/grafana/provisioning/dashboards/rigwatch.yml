apiVersion: 1
providers:
  - name: rigwatch
    folder: rigwatch
    type: file
    options:
      path: /etc/grafana/dashboards/rigwatch
