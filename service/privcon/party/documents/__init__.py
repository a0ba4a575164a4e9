"""What parties store and hand round: keys, cards and plans."""
