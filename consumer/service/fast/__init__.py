"""Stores the input of shares with no open action without the join, which would store the same bytes."""
