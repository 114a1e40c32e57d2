"""The inputs and events, as models. The files in schemas/ give the same contract in Avro."""
