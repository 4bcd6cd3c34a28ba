apiVersion: v1
kind: ConfigMap
metadata:
  name: iowatch-kafka
data:
  IOWATCH_KAFKA: kafka:9092
  IOWATCH_PREFIX: iow
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: iowatch-worker
data:
  IOWATCH_PARTITIONS: "6"
  IOWATCH_REPLICATION: "3"
  IOWATCH_INFLUX_URL: http://influxdb:8086
  IOWATCH_INFLUX_ORG: iowatch
  IOWATCH_INFLUX_BUCKET: iowatch
