"""MkDocs hooks: add the pages that are outside docs/, and list the public names in api.md."""

import re
from pathlib import Path

from mkdocs.structure.files import File

import saddlepath

ROOT = Path(__file__).parent.parent
# Their paths in the repository, and on the site.
OUTSIDE = {"README.md": "index.md", "src/saddlepath/examples/data/CREDITS.md": "credits.md"}
# The other members of a class are private, or are described on the page of its subject.
MEMBERS = {
    "Model": ["from_dict", "with_parameters", "with_grid", "with_data"],
    "Result": ["to_dict", "tables", "save", "plot"],
    "Solution": ["at", "policy_at", "value_at"],
    "Table": ["to_frame", "to_csv", "to_markdown", "to_latex"],
}


def on_files(files, config):
    for source, name in OUTSIDE.items():
        files.append(File.generated(config, name, content=(ROOT / source).read_text("utf-8")))
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "api.md":
        markdown += reference()
    # Links are written for the repository. On the site, all pages are in one folder.
    for source, name in OUTSIDE.items():
        markdown = re.sub(rf"\]\((\.\./)?{re.escape(source)}", f"]({name}", markdown)
    return markdown.replace("](docs/", "](")


def reference():
    text = ""
    for title, is_kind in [("Functions", str.islower), ("Classes", str.isupper)]:
        text += f"\n## {title}\n"
        for name in saddlepath.__all__:
            if is_kind(name[0]):
                text += f"\n::: saddlepath.{name}\n"
                if name in MEMBERS:
                    text += f"    options: {{ members: {MEMBERS[name]} }}\n"
    return text
