apiVersion: 1

providers:
  - name: iowatch
    type: file
    folder: iowatch
    allowUiUpdates: false
    options:
      path: /etc/grafana/dashboards
