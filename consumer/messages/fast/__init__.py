"""Columns that are decoded on demand. They read like lists, so the rules and checks need not know of them."""
