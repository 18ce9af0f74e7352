# A StatefulSet for its stable names alone: a worker keeps nothing on disk.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: czca-worker
spec:
  serviceName: czca-worker
  replicas: 2
  podManagementPolicy: Parallel  # a worker that is not ready must not keep the next from starting
  updateStrategy: {type: OnDelete}  # a new version must wait for the set-up job
  selector:
    matchLabels: {app.kubernetes.io/name: czca, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: czca, app.kubernetes.io/component: worker}
    spec:
      terminationGracePeriodSeconds: 15
      automountServiceAccountToken: false
      enableServiceLinks: false  # their variables would start with CZCA_ too
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: czca, app.kubernetes.io/component: worker}
      containers:
        - name: worker
          image: czca
          args: [serve, --rule-book, /etc/czca/rule-books/rule-book.toml]
          envFrom:
            - configMapRef: {name: czca-settings}
          env:
            - name: CZCA_SASL_USERNAME
              valueFrom:
                secretKeyRef: {name: czca-worker, key: username}
            - name: CZCA_SIGNING_KEY_FILE  # without this entry in the secret, nothing is signed
              valueFrom:
                secretKeyRef: {name: czca-worker, key: signing-key-file, optional: true}
            - name: CZCA_WORKER_ID
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
            - {name: CZCA_METRICS_HOST, value: 0.0.0.0}
            - {name: CZCA_METRICS_PORT, value: "9464"}
          ports:
            - {name: metrics, containerPort: 9464}
          startupProbe:
            httpGet: {path: /health, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 24
          livenessProbe:
            httpGet: {path: /health, port: metrics}
            periodSeconds: 20
            timeoutSeconds: 10
          readinessProbe:
            httpGet: {path: /ready, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
          # All memory is reserved: a solver that is killed for lack of it ends in a fallback.
          resources:
            requests: {cpu: "1", memory: 4Gi}
            limits: {cpu: "4", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: kafka-ca, mountPath: /etc/czca/kafka, readOnly: true}
            - {name: secrets, mountPath: /etc/czca/secrets, readOnly: true}
            - {name: tmp, mountPath: /tmp}
            - {name: rule-books, mountPath: /etc/czca/rule-books, readOnly: true}
      volumes:
        - name: kafka-ca
          configMap: {name: czca-kafka-ca}
        - name: secrets
          secret: {secretName: czca-worker, defaultMode: 0440}
        - name: tmp
          emptyDir: {sizeLimit: 1Gi}
        - name: rule-books
          configMap: {name: czca-rule-books}
---
apiVersion: v1
kind: Service
metadata:
  name: czca-worker
spec:
  clusterIP: None
  publishNotReadyAddresses: true  # Prometheus must see a worker that is not ready
  selector: {app.kubernetes.io/name: czca, app.kubernetes.io/component: worker}
  ports:
    - {name: metrics, port: 9464, targetPort: metrics}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: czca-worker
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: czca, app.kubernetes.io/component: worker}
