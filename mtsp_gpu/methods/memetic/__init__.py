"""The default method: anneal varied starts, breed them, polish the best."""
