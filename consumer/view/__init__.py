"""What stands, as a pure function of the events. Every reader asks here. No I/O and no clock."""
