{{- if .Values.topics.create }}
{{- $create := list "topics" "create" }}
{{- with .Values.topics.partitions }}{{ $create = append $create (printf "--partitions=%d" (int .)) }}{{ end }}
{{- with .Values.topics.replicationFactor }}{{ $create = append $create (printf "--replication-factor=%d" (int .)) }}{{ end }}
{{- $steps := dict "create" $create }}
{{- if .Values.settings.registry_url }}{{ $_ := set $steps "register" (list "topics" "register-schemas") }}{{ end }}
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ include "exdate.name" . }}-topics
  labels: {{- include "exdate.podLabels" (list . "topics") | nindent 4 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 4
  template:
    metadata:
      labels: {{- include "exdate.podLabels" (list . "topics") | nindent 8 }}
    spec:
      {{- include "exdate.pod" . | nindent 6 }}
      serviceAccountName: {{ include "exdate.account" (list . "-topics") }}
      restartPolicy: Never
      containers:
        {{- range $name, $args := $steps }}
        - name: {{ $name }}
          args: {{ toJson $args }}
          {{- include "exdate.container" $ | nindent 10 }}
          {{- with include "exdate.mounts" $ }}
          volumeMounts: {{- indent 12 . }}
          {{- end }}
        {{- end }}
      {{- with include "exdate.volumes" . }}
      volumes: {{- indent 8 . }}
      {{- end }}
{{- end }}
