apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "exdate.name" . }}-rulebooks
  labels: {{- include "exdate.labels" . | nindent 4 }}
data: {{- toYaml .Values.rulebooks | nindent 2 }}
