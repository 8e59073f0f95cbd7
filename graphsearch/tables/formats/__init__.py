"""One module for each family of file formats. `reader.py` and `sites.py` choose among them."""
