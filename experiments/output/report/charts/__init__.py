"""One module for each family of charts. `catalogue` says which table gets which."""
