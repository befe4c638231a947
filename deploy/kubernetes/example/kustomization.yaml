# A Job that submits a fit to the running cluster: kubectl apply -k deploy/kubernetes/example
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: mmsb
resources:
  - job.yaml
images:
  - name: mmsb
    newName: mmsb
    newTag: 0.1.0
