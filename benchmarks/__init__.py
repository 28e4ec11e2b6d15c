"""pdsgate against its peers, as whole processes in the same run."""
