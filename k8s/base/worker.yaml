apiVersion: apps/v1
kind: Deployment
metadata:
  name: homegrove-worker
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels:
      app.kubernetes.io/name: homegrove
      app.kubernetes.io/component: worker
  template:
    metadata:
      labels:
        app.kubernetes.io/component: worker
    spec:
      automountServiceAccountToken: false
      # A Service named homegrove would set HOMEGROVE_PORT, which is a setting, to a URL.
      enableServiceLinks: false
      # 16 s to finish what was read, then up to 8 s for each Kafka client that hangs.
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: homegrove
              app.kubernetes.io/component: worker
      containers:
        - name: worker
          image: homegrove:0.1.0
          args: [worker]
          envFrom:
            - configMapRef: {name: homegrove}
          ports:
            - {name: http, containerPort: 8001}
          # docs/kubernetes.md has the measurements.
          resources:
            requests: {cpu: "1", memory: 1280Mi}
            limits: {memory: 2560Mi}
          # Only readiness depends on the broker: restarting does not bring one back.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 90
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        # A download of the city lies here until it is loaded.
        - name: tmp
          emptyDir: {sizeLimit: 2Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: homegrove-worker
spec:
  # Only for Prometheus to find the pods.
  clusterIP: None
  selector:
    app.kubernetes.io/name: homegrove
    app.kubernetes.io/component: worker
  ports:
    - {name: http, port: 8001, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: homegrove-worker
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: homegrove
      app.kubernetes.io/component: worker
