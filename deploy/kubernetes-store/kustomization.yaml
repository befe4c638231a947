# The cluster of deploy/kubernetes, with a volume for its store. It needs a storage class that several nodes can write.
# kubectl apply -k deploy/kubernetes-store
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: mmsb
resources:
  - ../kubernetes
  - claim.yaml
patches:
  - target: { kind: Deployment|StatefulSet }
    patch: |
      - op: add
        path: /spec/template/spec/volumes/-
        value: { name: store, persistentVolumeClaim: { claimName: mmsb-store } }
      - op: add
        path: /spec/template/spec/containers/0/volumeMounts/-
        value: { name: store, mountPath: /store }
  - target: { kind: StatefulSet }
    patch: |
      - op: add
        path: /spec/template/spec/containers/0/args/-
        value: --store=/store
