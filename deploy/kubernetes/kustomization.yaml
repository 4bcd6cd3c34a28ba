# Workers and the console, for a Kafka cluster and an InfluxDB that exist already. See docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - settings.yaml
  - worker.yaml
  - console.yaml

images:
  - name: iowatch
    # Where you pushed the image.
    newName: iowatch
