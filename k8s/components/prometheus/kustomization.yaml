# Scraping, the alerts and the dashboard. Needs the Prometheus operator, and Grafana's sidecar.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - scraping.yaml
  - ../../../monitoring
