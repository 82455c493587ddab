"""Integer programs, written with PuLP and solved by HiGHS."""
