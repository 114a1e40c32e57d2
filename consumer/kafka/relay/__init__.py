"""Getting each record to its ISIN's partition, and applying it there in the order in which it was sent."""
