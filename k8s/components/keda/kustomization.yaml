# Scales the workers on consumer lag. Needs KEDA.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [scaling.yaml]
patches:
  # Otherwise every apply would undo the scaling.
  - target: {kind: Deployment, name: homegrove-worker}
    patch: |
      - {op: remove, path: /spec/replicas}
