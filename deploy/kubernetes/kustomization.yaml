# kubectl apply -k deploy/kubernetes
# kubectl -n mmsb create secret generic mmsb-token --from-literal=token="$(openssl rand -hex 32)"
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: mmsb
resources:
  - namespace.yaml
  - coordinator.yaml
  - workers.yaml
  - network-policy.yaml
# Set these to the image that you built from deploy/Dockerfile and pushed.
images:
  - name: mmsb
    newName: mmsb
    newTag: 0.1.0
