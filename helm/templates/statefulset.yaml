# A StatefulSet for the sake of its pods' names, which make stable transactional ids. The state itself is in Kafka.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ include "exdate.name" . }}
  labels: {{- include "exdate.labels" . | nindent 4 }}
spec:
  serviceName: {{ include "exdate.name" . }}
  replicas: {{ .Values.replicas }}
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{- include "exdate.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "exdate.podLabels" (list . "service") | nindent 8 }}
      annotations:
        checksum/config: {{ list .Values.settings .Values.kafka .Values.rulebooks | toJson | sha256sum | quote }}
        {{- with .Values.podAnnotations }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    spec:
      {{- include "exdate.pod" . | nindent 6 }}
      serviceAccountName: {{ include "exdate.account" (list . "") }}
      terminationGracePeriodSeconds: 60
      topologySpreadConstraints:
        {{- with .Values.topologySpreadConstraints }}{{ toYaml . | nindent 8 }}{{ else }}
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- include "exdate.selector" . | nindent 14 }}
        {{- end }}
      containers:
        - name: exdate
          args: [run]
          ports:
            - {name: http, containerPort: 9464}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 30
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          {{- include "exdate.container" . | nindent 10 }}
            - name: EXDATE_INSTANCE_ID
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - {name: EXDATE_HTTP_HOST, value: 0.0.0.0}
            - {name: EXDATE_HTTP_PORT, value: "9464"}
      {{- include "exdate.withRulebooks" . | indent 6 }}
