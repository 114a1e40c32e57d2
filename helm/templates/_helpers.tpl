{{- define "exdate.name" -}}
{{- ternary .Release.Name (printf "%s-exdate" .Release.Name) (contains "exdate" .Release.Name) | trunc 50 | trimSuffix "-" -}}
{{- end }}

{{- define "exdate.selector" -}}
app.kubernetes.io/name: exdate
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/component: service
{{- end }}

{{- define "exdate.labels" -}}
{{ include "exdate.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{- define "exdate.monitoringLabels" -}}
{{ toYaml (merge (dict) .Values.monitoring.labels (include "exdate.labels" . | fromYaml)) }}
{{- end }}

{{/* Helm reads a large number as a float, and would print 1.6777216e+07. JSON spells it out. */}}
{{- define "exdate.text" -}}
{{ ternary . (toJson .) (kindIs "string" .) | quote }}
{{- end }}

{{/* What the service's pods and the job's have in common. */}}
{{- define "exdate.pod" -}}
automountServiceAccountToken: false
enableServiceLinks: false  # they would add EXDATE_* variables of their own
securityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  seccompProfile: {type: RuntimeDefault}
{{- range $name := list "imagePullSecrets" "nodeSelector" "tolerations" "affinity" }}
{{- with get $.Values $name }}
{{ $name }}: {{ toJson . }}
{{- end }}
{{- end }}
{{- end }}

{{/* It ends inside the list of variables, so that the caller can add to it. */}}
{{- define "exdate.container" -}}
image: "{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}"
imagePullPolicy: {{ .Values.image.pullPolicy }}
resources: {{ toJson .Values.resources }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
{{- with .Values.secrets.env }}
envFrom:
  - secretRef: {name: {{ quote . }}}
{{- end }}
env:
  {{- range $name, $value := .Values.settings }}
  - name: EXDATE_{{ upper $name }}
    value: {{ include "exdate.text" $value }}
  {{- end }}
  {{- range $name, $value := .Values.kafka }}
  - name: EXDATE_KAFKA_{{ upper $name | replace "." "_" }}
    value: {{ include "exdate.text" $value }}
  {{- end }}
{{- end }}

{{- define "exdate.secretMount" -}}
{{- if .Values.secrets.files -}}
- {name: secrets, mountPath: /etc/exdate/secrets, readOnly: true}
{{- end }}
{{- end }}

{{- define "exdate.secretVolume" -}}
{{- with .Values.secrets.files -}}
- name: secrets
  secret: {secretName: {{ quote . }}, defaultMode: 288}  # 0440
{{- end }}
{{- end }}
