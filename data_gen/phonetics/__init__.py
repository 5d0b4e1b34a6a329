"""A second opinion on where notes begin, which only labels training data."""
