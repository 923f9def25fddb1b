"""BWA-SW, for regions of queries. loop.py has the account, and is the way in."""
