"""Reading an order's terms and its instrument out of a message."""
