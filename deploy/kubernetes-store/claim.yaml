apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: mmsb-store
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: { storage: 200Gi }
