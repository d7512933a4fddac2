"""Sphinx's settings for `make docs`. The source folder is the clone, so links work as in the repository.

The pages hold no Sphinx markup. Their tables of contents are added here, as they are read.
"""

import re
import shutil
from importlib import import_module
from pathlib import Path

import heatpump_tariff
from heatpump_tariff.cli import build_app
from heatpump_tariff.tuners.building import _BUILT_IN  # tuner_class would ask for torch
from pygments.lexers import TextLexer
from sphinx.ext.napoleon import Config, GoogleDocstring

project, release = "heatpump-tariff", heatpump_tariff.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/site/*", "leaderboard/README.md"]
myst_heading_anchors = 4
autodoc_default_options = {"members": True, "imported-members": True}
autodoc_mock_imports = ["torch", "botorch", "gpytorch"]  # large, and only two tuners need them
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
autodoc_typehints = "none"  # the docstrings say more, with units
autoclass_content = "both"
add_module_names = False
html_theme, html_title = "furo", f"{project} {release}"
html_show_copyright = html_copy_source = False

PACKAGES = "envs", "agents", "tuners", "benchmarks", "leaderboard"
NAMED_TUPLES_OWN = re.compile(r"^(Alias for field number|Create new instance of) .*", re.MULTILINE)


def toctree(pages, option):
    return "\n".join(["", "```{toctree}", option, "", *dict.fromkeys(pages), "```", ""])


def built_in_tuners():
    """Their classes are not exported, since users reach them by name."""
    yield "The built-in tuners\n-------------------"
    for tuner, (module, name) in _BUILT_IN.items():
        yield f"{tuner}\n{'~' * len(tuner)}"
        yield f".. autoclass:: heatpump_tariff.tuners{module}.{name}\n   :no-members:\n   :no-index:"


def constants(package):
    """Each is a collection of names, and has no docstring."""
    module = import_module(f"heatpump_tariff.{package}")
    names = [name for name in module.__all__ if not callable(getattr(module, name))]
    if names:
        yield f"Names\n-----\n\n.. currentmodule:: {module.__name__}"
    for name in names:
        yield f".. data:: {name}\n\n   " + ", ".join(f"``{one}``" for one in getattr(module, name))


def extend_page(app, name, source):
    stem = name.removeprefix("docs/site/")
    if name == root_doc:
        listed = source[0].partition("## Documentation")[2]
        source[0] += toctree(re.findall(r"\]\(([\w/-]+)\.md\)", listed), ":hidden:")
    elif name == "docs/reference":
        source[0] += toctree((f"site/{page}" for page in ("commands", *PACKAGES)), ":maxdepth: 1")
    elif stem == "commands":
        text = build_app().generate_docs(output_format="markdown")
        source[0] += text[text.index("\n**Commands**") :]  # after its own title and contents
    elif stem in PACKAGES:
        tuners = built_in_tuners() if stem == "tuners" else ()
        source[0] = "\n\n".join([source[0], *constants(stem), *tuners])


def read_markdown(app, what, name, obj, options, lines):
    """Docstrings have Markdown's code and headings, and bars that mean an absolute value."""
    text = NAMED_TUPLES_OWN.sub("", "\n".join(lines))
    text = re.sub(r"^#+ (.+)$", r".. rubric:: \1\n", text, flags=re.MULTILINE)
    text = re.sub(r":\n\n(?= {4})", "::\n\n", text)
    text = re.sub(r"(`[^`]+`)|\|", lambda found: f"`{found[1]}`" if found[1] else r"\|", text)
    # Called here and not as an extension, which would take an attribute's words before a colon for its type.
    lines[:] = GoogleDocstring(text, Config(napoleon_use_ivar=True)).lines()


def add_index(app, error):
    if not error:
        shutil.copy(Path(app.outdir) / f"{root_doc}.html", Path(app.outdir) / "index.html")


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", extend_page)
    app.connect("autodoc-process-docstring", read_markdown)
    app.connect("build-finished", add_index)
