"""The files that people write: scenarios, notices, price and series tables, rulebooks."""
