"""One read-only page that answers: is tonight done, and if not, what is missing?"""
