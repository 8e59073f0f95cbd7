import sys
from pathlib import Path

# `python -m` searches the working folder first, where a stray file could be taken for a library.
if __name__ == "__main__" and Path(sys.path[0]) == Path.cwd() != Path(__file__).parents[1]:
    del sys.path[0]

from graphsearch.cli import main

if __name__ == "__main__":
    main()
