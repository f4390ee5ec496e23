"""Set our figures beside those of the insurer's official model."""
