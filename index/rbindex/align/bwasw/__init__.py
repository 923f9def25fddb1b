"""BWA-SW, for regions of queries. loop.py has the account, and driver.py is the way in."""
