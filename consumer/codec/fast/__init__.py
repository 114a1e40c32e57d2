"""Reads closes and listings with regular expressions. `avro.decode_plainly` gives the same result, only slower."""
