import contextlib
import tempfile

from docs.build import DOCS, examples, reference

for name, page in reference.PAGES.items():
    (DOCS / "reference" / name).write_text(page(), encoding="utf-8")
for tutorial in sorted((DOCS / "tutorials").glob("*.md")):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        tutorial.write_text(examples.with_output(tutorial.read_text("utf-8")), encoding="utf-8")
examples.PRINTED_ON.write_text(examples.processor(), encoding="utf-8")
