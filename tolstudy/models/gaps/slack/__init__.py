"""The slack of a batch of products: one small linear program each, all solved together."""
