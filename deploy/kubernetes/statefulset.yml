apiVersion: v1
kind: Service
metadata:
  name: rigwatch
  labels: {app.kubernetes.io/name: rigwatch}
spec:
  clusterIP: None
  selector: {app.kubernetes.io/name: rigwatch}
  ports:
    - {name: http, port: 9478}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: rigwatch
  labels: {app.kubernetes.io/name: rigwatch}
spec:
  replicas: 3  # change the N of --shard with it
  serviceName: rigwatch
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: rigwatch}
  template:
    metadata:
      labels: {app.kubernetes.io/name: rigwatch}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: rigwatch
          image: rigwatch
          args:
            - watch
            - --config=/etc/rigwatch/config.yml
            - --listen=0.0.0.0:9478
            - --state-dir=/var/lib/rigwatch
            - --shard=$(POD_INDEX)/3
          env:
            - name: POD_INDEX  # needs Kubernetes 1.28
              valueFrom:
                fieldRef:
                  fieldPath: metadata.labels['apps.kubernetes.io/pod-index']
          envFrom:
            - secretRef: {name: rigwatch}
          ports:
            - {name: http, containerPort: 9478}
          startupProbe:
            httpGet: {path: /-/healthy, port: http}
            periodSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /-/healthy, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /-/ready, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: config, mountPath: /etc/rigwatch, readOnly: true}
            - {name: state, mountPath: /var/lib/rigwatch}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: config
          configMap: {name: rigwatch}
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 5Gi}
