"""Run the Python blocks of each Markdown file, in order, in an empty folder."""

import contextlib
import re
import sys
import tempfile
from pathlib import Path

for name in sys.argv[1:]:
    text, namespace = Path(name).read_text(encoding="utf-8"), {"__name__": "__main__"}
    print("--", name, flush=True)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for block in re.finditer(r"^```python\n(.*?)^```$", text, re.DOTALL | re.MULTILINE):
            lines_before = "\n" * text.count("\n", 0, block.start(1))
            exec(compile(lines_before + block[1], name, "exec"), namespace)
