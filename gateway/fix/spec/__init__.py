"""What the specification says: tags, values, each version's dictionary, and how the versions differ."""
