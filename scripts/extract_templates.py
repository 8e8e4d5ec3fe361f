"""Bring the catalogues in src/saddlepath/locale up to date with the templates in the source.

New templates get an empty translation. Those no longer used are kept as comments (#~), to copy
from, until the next run.
"""

import ast
import tomllib
from pathlib import Path

import polib

import saddlepath
from saddlepath import examples
from saddlepath.output.language import LANGUAGES, catalogue_path

SOURCE = Path(saddlepath.__file__).parent
# The functions whose first arguments are templates, and how many. `self` is a Language.
MAKERS = {"say": 1, "self": 1, "Text": 1, "Caveat": 1, "plural": 2}


def in_code(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if not isinstance(node, ast.Call):
            continue
        name = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
        given = node.args[: MAKERS.get(name, 0)]
        if any(isinstance(x, ast.JoinedStr) for x in given):
            raise ValueError(f"{path}:{node.lineno}: a template cannot be an f-string.")
        if given and all(isinstance(x, ast.Constant) and isinstance(x.value, str) for x in given):
            yield node.lineno, tuple(x.value for x in given)


def in_published_table(path):
    table = tomllib.loads(path.read_text("utf-8"))
    names = [row["name"] for row in table["series"]]
    return [(text,) for text in (table["title"], *table["note"].strip().splitlines(), *names)]


def templates():
    """Each template, as (text,) or (singular, plural), with the files that use it."""
    found = {}
    for path in sorted([*SOURCE.rglob("*.py"), *SOURCE.rglob("*_published.toml")]):
        if path.suffix == ".py":
            used = [forms for _, forms in sorted(in_code(path))]
        else:
            used = in_published_table(path)
        for forms in dict.fromkeys(used):
            found.setdefault(forms, []).append(path.relative_to(SOURCE).as_posix())
    for title, path in examples.titles().items():
        found.setdefault((title,), []).append(f"examples/{path.name}")
    return found


def update(path, wanted):
    catalogue = polib.pofile(path, wrapwidth=100)
    old = {entry.msgid: entry for entry in catalogue}
    catalogue.clear()
    for (text, *plural), files in wanted.items():
        entry = old.pop(text, None) or polib.POEntry(msgid=text)
        entry.obsolete, entry.occurrences = False, [(file, "") for file in files]
        if plural:
            entry.msgid_plural = plural[0]
            entry.msgstr_plural = entry.msgstr_plural or {0: "", 1: ""}
        catalogue.append(entry)
    for entry in old.values():
        if entry.translated():
            entry.obsolete, entry.occurrences = True, []
            catalogue.append(entry)
    catalogue.save(path, newline="\n")
    print(f"{path}: {len(catalogue.untranslated_entries())} to translate")


if __name__ == "__main__":
    for code in LANGUAGES.keys() - {"en"}:
        update(catalogue_path(code), templates())
