apiVersion: v2
name: exdate
description: Adjusts listed options and futures for corporate actions, from Kafka to Kafka
type: application
version: 0.3.0
appVersion: 0.3.0
kubeVersion: ">=1.25.0-0"
