"""The manual builds, and what it lists by hand is what the package has."""

import inspect
import re
from html import unescape
from pathlib import Path

import pytest
from mkdocs.commands.build import build
from mkdocs.config import load_config
from ruamel.yaml import YAML

import lifecycle as lc
from lifecycle import bundled
from lifecycle.cli.commands import COMMANDS
from lifecycle.cli.commands.help import explanations
from lifecycle.cli.entry import parser_for
from lifecycle.compiler.functions.registry import BUILT_IN
from lifecycle.version import __version__

ROOT = Path(__file__).parents[2]


def source(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Strict mode stops at a page that the contents lack, and at a broken link or anchor."""
    folder = tmp_path_factory.mktemp("site")
    config = load_config(str(ROOT / "mkdocs.yml"), site_dir=str(folder))
    assert config.strict
    build(config)
    return {page.name: page.read_text(encoding="utf-8") for page in folder.rglob("*.html")}


def section(page, anchor):
    return unescape(page.partition(f'<h2 id="{anchor}"')[2].partition("<h2")[0])


def test_the_site_loads_nothing_from_the_network(site):
    for name, page in site.items():
        assert not re.findall(r'<(?:script|link|img)\b[^>]*="(?:https?:)?//[^>]*', page), name


def test_the_references_hold_every_function_option_and_code(site):
    for name in lc.__all__:
        text, member = section(site["api.html"], name.lower()), getattr(lc, name)
        assert text and "Args:" not in text, name
        for argument in inspect.signature(member).parameters if inspect.isfunction(member) else ():
            assert f">{argument}<" in text
    shared = section(site["options.html"], "shared-options")
    for name in COMMANDS:
        text = section(site["options.html"], f"lifecycle-{name}")
        assert text, name
        for flag in parser_for(name)._option_string_actions.keys() - {"-h", "--help"}:
            assert flag in text + shared
    assert sorted(re.findall(r'<h3 id="(\w+)"', site["errors.html"])) == sorted(explanations())


def test_the_librarys_page_has_each_signature():
    files = [YAML(typ="base").load(path) for path in bundled.LIBRARY.glob("*.yaml")]
    signatures = {signature for file in files for signature in file["functions"]}
    listed = re.findall(r"`(\w+\(.*?\))`", " ".join(re.findall(r"(?m)^\| (`.*?) \|", source("library.md"))))
    # A name that ends in `_of` is a step of another function.
    assert set(listed) == {signature for signature in signatures if "_of(" not in signature}


def test_every_built_in_function_command_and_model_is_named():
    functions = source("language.md") + source("chance.md")
    assert [name for name in BUILT_IN if not re.search(rf"`{name}[(`]", functions)] == []
    assert set(re.findall(r"`lifecycle ([a-z]+)", source("command.md"))) == set(COMMANDS)
    models = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs" / "models").glob("*.md"))
    assert [name for name in bundled.model_names() if name not in models] == []


def test_the_citation_is_of_this_version():
    assert YAML(typ="safe").load(ROOT / "CITATION.cff")["version"] == __version__
