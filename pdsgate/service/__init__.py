"""The HTTP API and the web page, with the jobs behind them."""
