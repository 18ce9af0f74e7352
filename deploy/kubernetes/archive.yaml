# Choose a storage class that outlasts the loss of the brokers' site. The archive holds every bid.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: czca-archive
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 100Gi}
---
apiVersion: batch/v1
kind: CronJob
metadata:
  name: czca-archive
spec:
  schedule: "*/5 * * * *"
  concurrencyPolicy: Forbid
  startingDeadlineSeconds: 240
  failedJobsHistoryLimit: 5
  jobTemplate:
    spec:
      backoffLimit: 0  # the next run is the retry, and a failure stays in sight
      activeDeadlineSeconds: 21600  # the first run copies all that Kafka has
      template:
        metadata:
          labels: {app.kubernetes.io/name: czca, app.kubernetes.io/component: archive}
        spec:
          restartPolicy: Never
          automountServiceAccountToken: false
          enableServiceLinks: false  # their variables would start with CZCA_ too
          securityContext:
            runAsNonRoot: true
            runAsUser: 10001
            fsGroup: 10001
            fsGroupChangePolicy: OnRootMismatch  # or each run would first walk the whole archive
            seccompProfile: {type: RuntimeDefault}
          containers:
            - name: archive
              image: czca
              args: [archive, --out, /var/lib/czca/archive/market]  # a volume's root may hold lost+found
              envFrom:
                - configMapRef: {name: czca-settings}
              env:
                - name: CZCA_SASL_USERNAME
                  valueFrom:
                    secretKeyRef: {name: czca-archivist, key: username}
              resources:
                requests: {cpu: 250m, memory: 512Mi}
                limits: {cpu: "2", memory: 2Gi}
              securityContext:
                allowPrivilegeEscalation: false
                readOnlyRootFilesystem: true
                capabilities: {drop: [ALL]}
              volumeMounts:
                - {name: kafka-ca, mountPath: /etc/czca/kafka, readOnly: true}
                - {name: secrets, mountPath: /etc/czca/secrets, readOnly: true}
                - {name: tmp, mountPath: /tmp}
                - {name: archive, mountPath: /var/lib/czca/archive}
          volumes:
            - name: kafka-ca
              configMap: {name: czca-kafka-ca}
            - name: secrets
              secret: {secretName: czca-archivist, defaultMode: 0440}
            - name: tmp
              emptyDir: {sizeLimit: 1Gi}
            - name: archive
              persistentVolumeClaim: {claimName: czca-archive}
