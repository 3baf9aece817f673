# The topics, for a Strimzi cluster named homegrove in the same namespace.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [topics.yaml]
