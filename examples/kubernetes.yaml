# Before applying: push the image, name it below, and create the key:
#   kubectl create secret generic privcon --from-literal=api-key="$(openssl rand -hex 24)"
# These replicas are no party. Give a party (`serve --key`) a Deployment of its own, with one
# replica and the strategy Recreate, since two copies of it must never run at once.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: privcon
spec:
  selector:
    matchLabels: {app: privcon}
  strategy:
    rollingUpdate: {maxUnavailable: 0}
  template:
    metadata:
      labels: {app: privcon}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # The pause below, and a deadline each for a request to arrive, wait, run and be read.
      terminationGracePeriodSeconds: 500
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: privcon
          image: privcon:0.1.0
          ports:
            - {name: http, containerPort: 8000}
          env:
            - name: PRIVCON_API_KEY
              valueFrom:
                secretKeyRef: {name: privcon, key: api-key}
            - {name: PRIVCON_MAX_CONCURRENT_JOBS, value: "2"}
            - {name: PRIVCON_MAX_QUEUED_JOBS, value: "12"}
            - {name: PRIVCON_MAX_MEMORY_BYTES, value: "1500000000"}
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {cpu: "2", memory: 5Gi}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 30
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 20
            timeoutSeconds: 5
          lifecycle:
            preStop:  # keep answering until the Service has stopped sending requests here
              exec: {command: [sleep, "5"]}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: privcon
spec:
  selector: {app: privcon}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: privcon
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: privcon}
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
