"""One module for each family of file formats. `tables.py` and `sites.py` choose among them."""
