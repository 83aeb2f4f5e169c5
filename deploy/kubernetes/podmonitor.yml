apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: rigwatch
  labels: {app.kubernetes.io/name: rigwatch}
spec:
  selector:
    matchLabels: {app.kubernetes.io/name: rigwatch}
  podMetricsEndpoints:
    - port: http
      interval: 10s
      relabelings:
        # A pod's name outlives its address, so that series and alerts survive a restart.
        - sourceLabels: [__meta_kubernetes_pod_name, __meta_kubernetes_namespace]
          regex: (.+);(.+)
          replacement: $1.rigwatch.$2.svc:9478
          targetLabel: instance
