"""Where every fish came from and went."""
