"""InfluxDB: what the points look like, and writing them."""
