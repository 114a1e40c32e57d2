"""One ISIN's state: work out what should stand published, and emit the difference. No I/O and no clock."""
