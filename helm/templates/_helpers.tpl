{{- define "exdate.name" -}}
{{- ternary .Release.Name (printf "%s-exdate" .Release.Name) (contains "exdate" .Release.Name) | trunc 50 | trimSuffix "-" -}}
{{- end }}

{{- define "exdate.selector" -}}
app.kubernetes.io/name: exdate
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/component: service
{{- end }}

{{/* In a merge the first wins, so commonLabels cannot override the selector's. */}}
{{- define "exdate.labels" -}}
{{- $release := dict "app.kubernetes.io/version" .Chart.AppVersion "app.kubernetes.io/managed-by" .Release.Service }}
{{- toYaml (merge (include "exdate.selector" . | fromYaml) (.Values.commonLabels | default dict) $release) }}
{{- end }}

{{/* It takes the chart's context and the pod's component. The labels that select a pod cannot be overridden. */}}
{{- define "exdate.podLabels" -}}
{{- $ := first . }}
{{- $own := dict "app.kubernetes.io/component" (last .) }}
{{- toYaml (merge $own (include "exdate.labels" $ | fromYaml) ($.Values.podLabels | default dict)) }}
{{- end }}

{{/* It takes the chart's context, and what the name of an account that the chart creates ends in. */}}
{{- define "exdate.account" -}}
{{- $account := (first .).Values.serviceAccount | default dict }}
{{- if $account.create }}{{ $account.name | default (include "exdate.name" (first .)) }}{{ last . }}
{{- else }}{{ $account.name | default "default" }}{{ end }}
{{- end }}

{{- define "exdate.monitoringLabels" -}}
{{ toYaml (merge (dict) .Values.monitoring.labels (include "exdate.labels" . | fromYaml)) }}
{{- end }}

{{/* Helm reads a large number as a float, and would print 1.6777216e+07. JSON spells it out. */}}
{{- define "exdate.text" -}}
{{ ternary . (toJson .) (kindIs "string" .) | quote }}
{{- end }}

{{/* What all pods have in common. */}}
{{- define "exdate.pod" -}}
automountServiceAccountToken: false
enableServiceLinks: false  # they would add EXDATE_* variables of their own
securityContext:
  {{- with .Values.podSecurityContext }}{{ toYaml . | nindent 2 }}{{ else }}
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  seccompProfile: {type: RuntimeDefault}
  {{- end }}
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
  {{- with .Values.securityContext }}{{ toYaml . | nindent 2 }}{{ else }}
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
  {{- end }}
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
  {{- range .Values.extraEnv }}
  - {{ toJson . }}
  {{- end }}
{{- end }}

{{- define "exdate.mounts" -}}
{{- if .Values.secrets.files }}
- {name: secrets, mountPath: /etc/exdate/secrets, readOnly: true}
{{- end }}
{{- range .Values.extraVolumeMounts }}
- {{ toJson . }}
{{- end }}
{{- end }}

{{- define "exdate.volumes" -}}
{{- with .Values.secrets.files }}
- name: secrets
  secret: {secretName: {{ quote . }}, defaultMode: 288}  # 0440
{{- end }}
{{- range .Values.extraVolumes }}
- {{ toJson . }}
{{- end }}
{{- end }}

{{/* It ends a container's list of variables, and then the pod. The job runs before the rulebooks are there. */}}
{{- define "exdate.withRulebooks" }}
      - {name: EXDATE_RULEBOOKS, value: /etc/exdate/rulebooks}
    volumeMounts:
      - {name: rulebooks, mountPath: /etc/exdate/rulebooks, readOnly: true}
      {{- include "exdate.mounts" . | indent 6 }}
volumes:
  - name: rulebooks
    configMap: {name: {{ include "exdate.name" . }}-rulebooks}
  {{- include "exdate.volumes" . | indent 2 }}
{{- end }}
