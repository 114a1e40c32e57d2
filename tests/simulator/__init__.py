"""The service's own logic on a log in memory, under every schedule that a seed can draw. See docs/guarantee.md."""
