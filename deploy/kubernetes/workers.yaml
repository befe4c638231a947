apiVersion: apps/v1
kind: Deployment
metadata:
  name: mmsb-worker
spec:
  selector:
    matchLabels: &labels { app.kubernetes.io/name: mmsb, app.kubernetes.io/component: worker }
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile: { type: RuntimeDefault }
      volumes:
        - name: token
          secret: { secretName: mmsb-token, defaultMode: 288 } # 0440
      containers:
        - name: worker
          image: mmsb
          # A worker takes its threads and its memory from the limits below.
          args:
            - worker
            - --coordinator=http://mmsb-coordinator:7070
            - --listen=0.0.0.0:7073
            - --token-file=/etc/mmsb/token
            - --health=0.0.0.0:7071
            - --metrics=0.0.0.0:7072
            - --log-format=json
          ports:
            - { name: health, containerPort: 7071 }
            - { name: metrics, containerPort: 7072 }
            - { name: peers, containerPort: 7073 }
          # Alive whether or not the coordinator is; ready only while connected to it.
          livenessProbe: { grpc: { port: 7071 }, timeoutSeconds: 5, failureThreshold: 6 }
          readinessProbe: { grpc: { port: 7071, service: ready }, timeoutSeconds: 5 }
          resources:
            requests: { cpu: "2", memory: 4Gi }
            limits: { cpu: "2", memory: 4Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: token, mountPath: /etc/mmsb, readOnly: true }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: mmsb-worker
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: mmsb-worker }
  minReplicas: 2
  maxReplicas: 32
  # Workers idle once they mostly wait for each other, so growth stops about where it stops paying. A job
  # that waits for memory uses no CPU: raise minReplicas for it.
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 70 }
