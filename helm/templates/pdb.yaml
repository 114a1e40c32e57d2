apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "exdate.name" . }}
  labels: {{- include "exdate.labels" . | nindent 4 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {{- include "exdate.selector" . | nindent 6 }}
