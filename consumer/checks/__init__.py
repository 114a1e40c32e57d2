"""Where one input contradicts another. Each check is a small function of the evidence. No I/O, no state."""
