"""exdate against Quix Streams and Kafka Streams. docs/benchmarks.md gives the method and the figures."""
