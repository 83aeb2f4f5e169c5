# kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [statefulset.yml, podmonitor.yml, rules.yml]

# No image is published: build deploy/Dockerfile and push it to a registry of yours.
images:
  - name: rigwatch
    newName: registry.example/rigwatch
    newTag: 0.1.0

# The operator ignores a PodMonitor or rule whose labels its Prometheus does not select.
# kube-prometheus-stack selects the name of its Helm release.
labels:
  - pairs:
      release: kube-prometheus-stack

# The name gets a hash of the file, so a change of config restarts the pods one by one.
configMapGenerator:
  - name: rigwatch
    files: [config.yml]
