"""The default method: race varied starts, anneal the leaders, breed them, polish the best."""
