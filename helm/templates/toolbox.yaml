{{- if .Values.toolbox }}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "exdate.name" . }}-toolbox
  labels: {{- include "exdate.podLabels" (list . "toolbox") | nindent 4 }}
spec:
  selector:
    matchLabels: {{- include "exdate.selector" . | replace "component: service" "component: toolbox" | nindent 6 }}
  template:
    metadata:
      labels: {{- include "exdate.podLabels" (list . "toolbox") | nindent 8 }}
    spec:
      {{- include "exdate.pod" . | nindent 6 }}
      serviceAccountName: {{ include "exdate.account" (list . "") }}
      terminationGracePeriodSeconds: 1
      containers:
        - name: toolbox
          command: [sleep, infinity]
          {{- include "exdate.container" . | nindent 10 }}
      {{- include "exdate.withRulebooks" . | indent 6 }}
{{- end }}
