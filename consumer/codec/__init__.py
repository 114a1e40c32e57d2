"""Bytes to models and back: Avro, its framings, the schema registry and the state format."""
