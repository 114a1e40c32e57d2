image:
  repository: exdate  # build the Dockerfile, and push it to a registry of yours
  tag: ""             # default: the chart's appVersion
  pullPolicy: IfNotPresent
imagePullSecrets: []

replicas: 2

# The service's settings, by the names in docs/settings.md: bootstrap_servers is EXDATE_BOOTSTRAP_SERVERS.
settings:
  bootstrap_servers: kafka:9092
  # approval: required  # hold each notice until a second person has accepted it

# librdkafka settings, such as `security.protocol: SASL_SSL`. Keep secrets out of here.
kafka: {}

# Secrets that exist already.
secrets:
  env: ""    # each key becomes a variable, such as EXDATE_KAFKA_SASL_PASSWORD
  files: ""  # each key becomes a file in /etc/exdate/secrets, such as a CA certificate

# Your own rulebooks: a file name ending in .toml, and its text.
rulebooks: {}

# A job, before each install and upgrade, that creates missing topics and, with a registry, registers the schemas.
topics:
  create: false
  partitions: 0         # 0: as the topics that exist have, or 6
  replicationFactor: 0  # 0: three, or the number of brokers if fewer

monitoring:
  serviceMonitor: false
  prometheusRule: false
  dashboard: false  # a ConfigMap for Grafana's sidecar
  labels: {}        # for the three, if your operator selects by label
  runbookUrl: ""    # where you publish docs/runbook.md; each alert's runbook_url links into it

# A pod that only waits, with the service's settings, for `exdate` commands while no replica is up.
toolbox: false

serviceAccount:
  create: false
  name: ""         # default: the release's name if it is created, and else the namespace's default
  annotations: {}  # such as eks.amazonaws.com/role-arn, for MSK IAM. The topics job's account ends in -topics.

# Each replaces the default whole. On OpenShift, which picks the uid, set
# podSecurityContext: {runAsNonRoot: true, seccompProfile: {type: RuntimeDefault}}
podSecurityContext: {}  # default: uid and gid 10001, non-root, the runtime's seccomp profile
securityContext: {}     # default: a read-only root, no capabilities, no escalation

resources:
  requests: {cpu: 500m, memory: 768Mi}
  limits: {memory: 1536Mi}

extraEnv: []  # as in a pod's spec, like the next two
extraVolumes: []
extraVolumeMounts: []
commonLabels: {}  # on every resource and pod; app.kubernetes.io/name, /instance and /component stay the chart's
podLabels: {}
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
topologySpreadConstraints: []  # default: replicas prefer different nodes
