"""What every search shares: its genome, evaluator, constraints and checkpoints."""
