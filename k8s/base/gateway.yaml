apiVersion: apps/v1
kind: Deployment
metadata:
  name: homegrove-gateway
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels:
      app.kubernetes.io/name: homegrove
      app.kubernetes.io/component: gateway
  template:
    metadata:
      labels:
        app.kubernetes.io/component: gateway
    spec:
      automountServiceAccountToken: false
      # A Service named homegrove would set HOMEGROVE_PORT, which is a setting, to a URL.
      enableServiceLinks: false
      # 5 s of preStop, HOMEGROVE_TIMEOUT_S + 1 to drain, 8 s for each of four steps of leaving.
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
              app.kubernetes.io/component: gateway
      containers:
        - name: gateway
          image: homegrove:0.1.0
          args: [gateway]
          envFrom:
            - configMapRef: {name: homegrove}
          env:
            - name: HOMEGROVE_TRAFFIC_TOKEN
              valueFrom:
                secretKeyRef: {name: homegrove-traffic, key: token, optional: true}
          ports:
            - {name: http, containerPort: 8000}
          # docs/kubernetes.md has the measurements.
          resources:
            requests: {cpu: 250m, memory: 384Mi}
            limits: {memory: 768Mi}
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
          # Requests still arrive until every proxy has heard that the pod is leaving.
          lifecycle:
            preStop:
              exec: {command: [sleep, "5"]}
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
  name: homegrove-gateway
spec:
  selector:
    app.kubernetes.io/name: homegrove
    app.kubernetes.io/component: gateway
  ports:
    - {name: http, port: 8000, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: homegrove-gateway
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: homegrove
      app.kubernetes.io/component: gateway
