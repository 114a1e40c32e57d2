apiVersion: v1
kind: Service
metadata:
  name: {{ include "exdate.name" . }}
  labels: {{- include "exdate.labels" . | nindent 4 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true  # a replica that is restoring is still scraped
  selector: {{- include "exdate.selector" . | nindent 4 }}
  ports:
    - {name: http, port: 9464, targetPort: http}
