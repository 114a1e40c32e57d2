"""Reading the topics back, for people. Nothing here claims more than it has read."""
