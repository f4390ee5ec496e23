"""PRIIPs indicators for a single premium, from what the policyholder gets on each path."""
