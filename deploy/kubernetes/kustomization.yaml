# docs/how-to/deployment.md has the steps, and the secrets and config maps that you make first.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: czca
images:
  - name: czca
    newName: registry.example/czca  # yours, built from deploy/Dockerfile
    newTag: 0.2.0
resources:
  - settings.yaml
  - set-up.yaml
  - workers.yaml
  - dashboard.yaml
  - gateway.yaml
  - archive.yaml
