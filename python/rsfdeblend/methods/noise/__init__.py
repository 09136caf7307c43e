"""What a record holds besides our shots: finding it, and taking it out."""
