"""What happens in the market without any client: the trading day, expiries, opening books and background traders."""
