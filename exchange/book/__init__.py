"""The state of the market: books, their queues and stops, and the implied routes between them."""
