apiVersion: 1
# Removes the old data source when PLANT_NAME changes.
prune: true

datasources:
  - name: $PLANT_NAME
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    isDefault: true
    basicAuth: true
    basicAuthUser: grafana
    jsonData:
      version: InfluxQL
      dbName: iowatch
      httpMode: GET
    secureJsonData:
      basicAuthPassword: $READER_PASSWORD
