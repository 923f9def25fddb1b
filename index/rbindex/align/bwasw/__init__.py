"""BWA-SW, for regions of queries. loop.py has the account, and regions.py is the way in."""
