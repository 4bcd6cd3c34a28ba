apiVersion: v1
kind: Service
metadata:
  name: iowatch-worker
  labels: {app.kubernetes.io/name: iowatch, app.kubernetes.io/component: worker}
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: iowatch, app.kubernetes.io/component: worker}
  ports:
    - {name: http, port: 8585, targetPort: http}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: iowatch-worker
spec:
  serviceName: iowatch-worker
  replicas: 2
  # A worker refuses to run beside one with another version or plant file, so a rolling update would stall.
  updateStrategy: {type: OnDelete}
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: iowatch, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: iowatch, app.kubernetes.io/component: worker}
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
        - name: worker
          image: iowatch:0.1.0
          args: [worker, /plant/plant.toml, --data, /data]
          envFrom:
            - configMapRef: {name: iowatch-kafka}
            - configMapRef: {name: iowatch-worker}
          env:
            - {name: IOWATCH_HEALTH_HOST, value: 0.0.0.0}
            - {name: IOWATCH_HEALTH_PORT, value: "8585"}
            - {name: IOWATCH_INFLUX_TOKEN_FILE, value: /secrets/influx-token}
          ports:
            - {name: http, containerPort: 8585}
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
          readinessProbe:
            httpGet: {path: /readyz, port: http}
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
          secret: {secretName: iowatch-worker}
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 20Gi}
