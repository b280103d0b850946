"""Real order-by-order data: read as records, followed in a book of its own, and played into the market."""
