apiVersion: v1
kind: Service
metadata:
  name: mmsb-coordinator
spec:
  selector: { app.kubernetes.io/name: mmsb, app.kubernetes.io/component: coordinator }
  ports:
    - { name: grpc, port: 7070, targetPort: grpc }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: mmsb-coordinator
spec:
  # A second coordinator would be a second cluster, with jobs of its own.
  replicas: 1
  serviceName: mmsb-coordinator
  selector:
    matchLabels: &labels { app.kubernetes.io/name: mmsb, app.kubernetes.io/component: coordinator }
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
        - name: coordinator
          image: mmsb
          args:
            - coordinator
            - --listen=0.0.0.0:7070
            - --state=/var/lib/mmsb
            - --token-file=/etc/mmsb/token
            - --health=0.0.0.0:7071
            - --metrics=0.0.0.0:7072
            - --log-format=json
          ports:
            - { name: grpc, containerPort: 7070 }
            - { name: health, containerPort: 7071 }
            - { name: metrics, containerPort: 7072 }
          startupProbe: { grpc: { port: 7071 }, periodSeconds: 2, failureThreshold: 60 }
          livenessProbe: { grpc: { port: 7071 }, timeoutSeconds: 5, failureThreshold: 6 }
          readinessProbe: { grpc: { port: 7071, service: ready }, periodSeconds: 2, timeoutSeconds: 5 }
          resources:
            requests: { cpu: "2", memory: 8Gi }
            limits: { cpu: "4", memory: 8Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: state, mountPath: /var/lib/mmsb }
            - { name: token, mountPath: /etc/mmsb, readOnly: true }
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 50Gi }
