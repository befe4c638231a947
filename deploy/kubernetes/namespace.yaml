apiVersion: v1
kind: Namespace
metadata:
  name: mmsb
  labels:
    pod-security.kubernetes.io/enforce: restricted
