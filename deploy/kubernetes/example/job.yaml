apiVersion: batch/v1
kind: Job
metadata:
  name: mmsb-example
spec:
  template:
    metadata:
      labels: { app.kubernetes.io/name: mmsb, app.kubernetes.io/component: client }
    spec:
      restartPolicy: OnFailure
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
        - name: submit
          image: mmsb
          # With a key, a pod that is run again gets the first one's job instead of making another.
          args:
            - submit
            - /usr/share/mmsb/karate.csv
            - -k=2
            - --key=karate-example
            - --coordinator=http://mmsb-coordinator:7070
            - --token-file=/etc/mmsb/token
          resources:
            requests: { cpu: 100m, memory: 128Mi }
            limits: { cpu: "1", memory: 128Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: token, mountPath: /etc/mmsb, readOnly: true }
