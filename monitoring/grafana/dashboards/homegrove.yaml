apiVersion: 1
providers:
  - name: Homegrove
    type: file
    options:
      path: /dashboards
