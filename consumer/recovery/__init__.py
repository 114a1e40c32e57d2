"""`exdate recover`: the join takes the retained input again, and its state is made to agree with the output topics."""
