import re
import subprocess
import sys
import tomllib

import pytest

import crossfade
import engine
from engine import Scenario, cli, scenario_from_dict
from engine.model.scenario import Horizon, Market, Product, Rules, Uncertainty
from tests.cases import ROOT, reference

DOCS = ROOT / "docs"


def page(name):
    return (DOCS / f"{name}.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("path", [ROOT / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    links = re.findall(r"\]\(([^)]+)\)", path.read_text(encoding="utf-8"))
    assert [link for link in links if not (path.parent / link).exists()] == []


def test_every_key_and_command_is_described():
    keys = [key for model in (Scenario, Horizon, Market, Product, Rules, Uncertainty) for key in model.model_fields]
    assert [key for key in keys if not re.search(rf"[`.]{key}[`.]", page("scenario-file"))] == []
    assert [name for name in cli.COMMANDS if f"| `{name} " not in page("commands")] == []


def test_the_examples_run(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    (listing,) = re.findall(r"```toml\n(.*?)```", page("scenario-file"), re.DOTALL)
    assert scenario_from_dict(tomllib.loads(listing)) == reference("routers")
    exec(re.findall(r"```python\n(.*?)```", page("python-api"), re.DOTALL)[0])
    assert capsys.readouterr().out.startswith("(78, 104) 87773")


def test_the_programs_own_name_gives_the_api_and_the_command():
    assert {name: getattr(crossfade, name) for name in crossfade.__all__} == {
        name: getattr(engine, name) for name in engine.__all__
    }
    done = subprocess.run([sys.executable, "-m", "crossfade", "--version"], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout == f"Crossfade {engine.__version__}\n"
