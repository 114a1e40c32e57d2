"""exdate: adjusts listed options and futures for corporate actions."""
