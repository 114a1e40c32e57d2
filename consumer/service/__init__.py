"""The service's own logic. It is handed a clock and a log, and imports no Kafka, so the simulator runs it as it is."""
