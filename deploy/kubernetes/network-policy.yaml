# Nothing reaches or leaves the pods of mmsb but what the policies below allow.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mmsb
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: mmsb }
  policyTypes: [Ingress, Egress]
  ingress:
    # Label Prometheus' namespace mmsb-metrics=true.
    - from:
        - namespaceSelector:
            matchLabels: { mmsb-metrics: "true" }
      ports:
        - { port: 7072 }
  egress:
    - to:
        - podSelector:
            matchLabels: { app.kubernetes.io/name: mmsb, app.kubernetes.io/component: coordinator }
      ports:
        - { port: 7070 }
    - ports:
        - { port: 53, protocol: UDP }
        - { port: 53, protocol: TCP }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mmsb-coordinator
spec:
  podSelector:
    matchLabels: { app.kubernetes.io/name: mmsb, app.kubernetes.io/component: coordinator }
  policyTypes: [Ingress]
  ingress:
    # Workers and clients here, and any namespace labelled mmsb-clients=true.
    - from:
        - podSelector:
            matchLabels: { app.kubernetes.io/name: mmsb }
        - namespaceSelector:
            matchLabels: { mmsb-clients: "true" }
      ports:
        - { port: 7070 }
---
# Without this, the workers' rows go through the coordinator.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mmsb-worker
spec:
  podSelector: &workers
    matchLabels: { app.kubernetes.io/name: mmsb, app.kubernetes.io/component: worker }
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector: *workers
      ports:
        - { port: 7073 }
  egress:
    - to:
        - podSelector: *workers
      ports:
        - { port: 7073 }
