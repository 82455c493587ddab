"""The two-phase GA of Bao, Wang, Xu and Wang (2023), for stops in groups."""
