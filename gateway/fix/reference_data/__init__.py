"""What is listed, and whether it is trading."""
