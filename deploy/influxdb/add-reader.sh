#!/bin/sh
# The InfluxDB image runs this once, after its own set-up.
# Anyone who can view a dashboard can send any query, so Grafana gets a login that can only read.
set -eu

influx v1 dbrp create --org "$DOCKER_INFLUXDB_INIT_ORG" --bucket-id "$DOCKER_INFLUXDB_INIT_BUCKET_ID" \
    --db "$DOCKER_INFLUXDB_INIT_BUCKET" --rp forever --default
influx v1 auth create --org "$DOCKER_INFLUXDB_INIT_ORG" --read-bucket "$DOCKER_INFLUXDB_INIT_BUCKET_ID" \
    --username grafana --password "$READER_PASSWORD"
