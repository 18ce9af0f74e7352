# The ECP or EDX endpoint needs the inbox and outbox folders of this volume, as the user 10001.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: czca-gateway
spec:
  accessModes: [ReadWriteOnce]  # ReadWriteMany, if the endpoint runs on another node
  resources:
    requests: {storage: 20Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: czca-gateway
spec:
  replicas: 1
  strategy: {type: Recreate}  # the folders serve one gateway at a time
  selector:
    matchLabels: {app.kubernetes.io/name: czca, app.kubernetes.io/component: gateway}
  template:
    metadata:
      labels: {app.kubernetes.io/name: czca, app.kubernetes.io/component: gateway}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false  # their variables would start with CZCA_ too
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch  # or each start would open the gateway's state to the group
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: gateway
          image: czca
          args: [gateway, /var/lib/czca/gateway, --codes, /etc/czca/codes/codes.toml]
          envFrom:
            - configMapRef: {name: czca-settings}
          env:
            - name: CZCA_SASL_USERNAME
              valueFrom:
                secretKeyRef: {name: czca-gateway, key: username}
            - name: CZCA_SIGNING_KEY_FILE  # without this entry in the secret, nothing is signed
              valueFrom:
                secretKeyRef: {name: czca-gateway, key: signing-key-file, optional: true}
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
          resources:
            requests: {cpu: 500m, memory: 1Gi}
            limits: {cpu: "4", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: kafka-ca, mountPath: /etc/czca/kafka, readOnly: true}
            - {name: secrets, mountPath: /etc/czca/secrets, readOnly: true}
            - {name: tmp, mountPath: /tmp}
            - {name: codes, mountPath: /etc/czca/codes, readOnly: true}
            - {name: folders, mountPath: /var/lib/czca/gateway}
      volumes:
        - name: kafka-ca
          configMap: {name: czca-kafka-ca}
        - name: secrets
          secret: {secretName: czca-gateway, defaultMode: 0440}
        - name: tmp
          emptyDir: {sizeLimit: 1Gi}
        - name: codes
          configMap: {name: czca-codes}
        - name: folders
          persistentVolumeClaim: {claimName: czca-gateway}
---
apiVersion: v1
kind: Service
metadata:
  name: czca-gateway
spec:
  clusterIP: None
  publishNotReadyAddresses: true  # Prometheus must see a gateway that is not ready
  selector: {app.kubernetes.io/name: czca, app.kubernetes.io/component: gateway}
  ports:
    - {name: metrics, port: 9464, targetPort: metrics}
