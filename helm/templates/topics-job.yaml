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
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 4
  template:
    metadata:
      labels: {app.kubernetes.io/name: exdate, app.kubernetes.io/component: topics}
    spec:
      {{- include "exdate.pod" . | nindent 6 }}
      restartPolicy: Never
      containers:
        {{- range $name, $args := $steps }}
        - name: {{ $name }}
          args: {{ toJson $args }}
          {{- include "exdate.container" $ | nindent 10 }}
          {{- with include "exdate.secretMount" $ }}
          volumeMounts: {{- nindent 12 . }}
          {{- end }}
        {{- end }}
      {{- with include "exdate.secretVolume" . }}
      volumes: {{- nindent 8 . }}
      {{- end }}
{{- end }}
