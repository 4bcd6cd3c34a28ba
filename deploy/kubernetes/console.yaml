apiVersion: v1
kind: Service
metadata:
  name: iowatch-console
  labels: {app.kubernetes.io/name: iowatch, app.kubernetes.io/component: console}
spec:
  selector: {app.kubernetes.io/name: iowatch, app.kubernetes.io/component: console}
  ports:
    - {name: http, port: 8584, targetPort: http}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: iowatch-console
spec:
  serviceName: iowatch-console
  # Only one: each would deliver every alert, and keep acknowledgements of its own.
  replicas: 1
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: iowatch, app.kubernetes.io/component: console}
  template:
    metadata:
      labels: {app.kubernetes.io/name: iowatch, app.kubernetes.io/component: console}
    spec:
      # A Service called iowatch would otherwise set IOWATCH_PORT.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: console
          image: iowatch:0.1.0
          args: [serve, /plant/plant.toml, --data, /data]
          envFrom:
            - configMapRef: {name: iowatch-kafka}
          env:
            - {name: IOWATCH_HOST, value: 0.0.0.0}
            - {name: IOWATCH_PORT, value: "8584"}
            - {name: IOWATCH_TOKEN_FILE, value: /secrets/token}
          ports:
            - {name: http, containerPort: 8584}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 20
            timeoutSeconds: 10
            failureThreshold: 6
          # Not /readyz, which fails when Kafka does. That is when people need the console to say so.
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: plant, mountPath: /plant, readOnly: true}
            - {name: secrets, mountPath: /secrets, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: plant
          configMap: {name: iowatch-plant}
        - name: secrets
          secret: {secretName: iowatch-console}
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
