"""With a folder in STUDY_CACHE, a study keeps its long runs there, and can be stopped and continued."""

import os

from joblib import Memory

kept = Memory(os.environ.get("STUDY_CACHE"), verbose=0).cache
