# For every container. docs/reference/settings.md lists what else can be set.
apiVersion: v1
kind: ConfigMap
metadata:
  name: czca-settings
data:
  CZCA_BROKER: kafka-1.example:9093,kafka-2.example:9093,kafka-3.example:9093
  CZCA_REPLICATION: "3"
  CZCA_TLS_CA_FILE: /etc/czca/kafka/ca.pem
  CZCA_SASL_PASSWORD_FILE: /etc/czca/secrets/password
