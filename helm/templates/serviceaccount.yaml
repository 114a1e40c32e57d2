{{- $account := .Values.serviceAccount | default dict }}
{{- $hook := dict "helm.sh/hook" "pre-install,pre-upgrade" "helm.sh/hook-weight" "-1" }}
{{- /* Uninstalling does not delete a hook's resources. Helm deletes this one once the job has ended. */}}
{{- $_ := set $hook "helm.sh/hook-delete-policy" "before-hook-creation,hook-succeeded" }}
{{- if $account.create }}
{{- /* The topics job runs before the release's own resources are there, so it needs an account of its own. */}}
{{- range $ending := ternary (list "" "-topics") (list "") .Values.topics.create }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "exdate.account" (list $ $ending) }}
  labels: {{- include "exdate.labels" $ | nindent 4 }}
  annotations: {{ merge (dict) (ternary $hook (dict) (ne $ending "")) ($account.annotations | default dict) | toJson }}
{{- end }}
{{- end }}
