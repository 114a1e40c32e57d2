"""The exchanges' arithmetic. No I/O and no clock."""
