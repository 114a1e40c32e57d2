"""A replica's place in the consumer group: which partitions are its own, and reading their inputs."""
