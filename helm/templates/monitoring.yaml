{{- $name := include "exdate.name" . }}
{{- if .Values.monitoring.serviceMonitor }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ $name }}
  labels: {{- include "exdate.monitoringLabels" . | nindent 4 }}
spec:
  selector:
    matchLabels: {{- include "exdate.selector" . | nindent 6 }}
  endpoints:
    - {port: http, interval: 15s}
{{- end }}
{{- if .Values.monitoring.prometheusRule }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ $name }}
  labels: {{- include "exdate.monitoringLabels" . | nindent 4 }}
spec:
  {{- $rules := .Files.Get "files/alerts.yaml" | replace "job=\"exdate\"" (printf "job=%q,namespace=%q" $name .Release.Namespace) }}
  {{- $rules | replace "_url: docs/runbook.md" (print "_url: " (.Values.monitoring.runbookUrl | default "docs/runbook.md")) | nindent 2 }}
{{- end }}
{{- if .Values.monitoring.dashboard }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $name }}-dashboard
  labels:
    grafana_dashboard: "1"
    {{- include "exdate.monitoringLabels" . | nindent 4 }}
data:
  exdate.json: {{ .Files.Get "files/dashboard.json" | toJson }}
{{- end }}
