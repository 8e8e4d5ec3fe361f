"""Writes docs/tutorial.ipynb from docs/tutorial.md. A test checks that the two agree."""

import json
import re
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def notebook():
    text = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    text = re.sub(r"\n\nThe \[notebook\].*?(?=\n\n)", "", text, flags=re.DOTALL)
    # A notebook prints the results of its own cells.
    text = re.sub(r"(```python\n[^`]*```)\s*```output\n[^`]*```", r"\1", text)
    cells = []
    for i, part in enumerate(re.split(r"```python\n(.*?)```", text, flags=re.DOTALL)):
        kind = {"cell_type": "markdown"}
        if i % 2:
            kind = {"cell_type": "code", "execution_count": None, "outputs": []}
        if source := part.strip().splitlines(keepends=True):
            cells.append({**kind, "id": f"cell-{i}", "metadata": {}, "source": source})
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    return {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}


if __name__ == "__main__":
    text = json.dumps(notebook(), indent=1, ensure_ascii=False)
    (DOCS / "tutorial.ipynb").write_text(text + "\n", encoding="utf-8")
