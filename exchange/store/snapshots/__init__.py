"""Writing what has changed into the database."""
