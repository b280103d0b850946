"""Order flow and market data from files, and how they are played into the market."""
