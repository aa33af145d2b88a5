"""Real builds with Sphinx and with MkDocs."""

import base64
import re
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow
GRAPH = """title: Mine <b>
inputs: {x: signal}
blocks: {inner: {use: inner.yaml, in: x}, own: {use: halve, in: inner}}
outputs: {y: own}
"""
INNER = "inputs: {x: signal}\nblocks: {a: {use: lowpass, in: x, cutoff: 77 Hz}}\noutputs: {y: a}\n"
BLOCKS = 'from sigloom.authoring import block\n\n@block(reach=0)\ndef halve(x):\n    """Halves."""\n    return x / 2\n'


@pytest.fixture
def site(tmp_path):
    root = tmp_path / "my site"
    (root / "docs/part").mkdir(parents=True)
    (root / "docs/part/mine.yaml").write_text(GRAPH)
    (root / "docs/part/inner.yaml").write_text(INNER)
    (root / "own.py").write_text(BLOCKS)
    return root


def build(root, *words):
    done = subprocess.run([sys.executable, "-m", *words], cwd=root, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def test_sphinx_draws_for_the_web_and_for_latex_and_follows_a_sub_graph(site):
    pytest.importorskip("sphinx")
    (site / "docs/conf.py").write_text('extensions = ["sigloom.sites.sphinx"]\nsigloom_blocks = ["../own.py"]\n')
    (site / "docs/index.rst").write_text("Top\n===\n\n.. toctree::\n\n   part/page\n\nSee :ref:`mine`.\n")
    (site / "docs/part/page.rst").write_text(
        "Page\n====\n\n.. sigloom:: mine.yaml\n   :depth: 1\n   :name: mine\n\n   Our *pipeline*.\n\n"
        ".. sigloom:: ecg_gating/fig3\n   :width: 89 mm\n   :no-title:\n   :set: mains=60 Hz\n      notch.width=3 Hz\n"
    )

    def pictures():
        page = (site / "out/html/part/page.html").read_text("utf-8")
        return page, [(site / "out/html" / name).read_text("utf-8") for name in re.findall(r'src="../(_im.*?)"', page)]

    assert build(site, "sphinx", "-M", "html", "docs", "out", "-W", "-q") == (0, "")
    page, (mine, shipped) = pictures()
    assert ('alt="Mine &lt;b&gt;"' in page, "Our <em>pipeline</em>" in page, ">cutoff: 77 Hz<" in mine) == (True,) * 3
    assert ('width="252.28pt"' in shipped, "freq: 60 Hz" in shipped, "width: 3 Hz" in shipped) == (True,) * 3
    (site / "docs/part/inner.yaml").write_text(INNER.replace("77", "88"))
    assert build(site, "sphinx", "-M", "html", "docs", "out", "-W", "-q") == (0, "")
    assert ">cutoff: 88 Hz<" in pictures()[1][0]
    assert build(site, "sphinx", "-M", "latex", "docs", "out", "-W", "-q") == (0, "")
    assert [path.read_bytes()[:4] for path in site.glob("out/latex/sigloom-*")] == [b"%PDF"] * 2
    (site / "docs/part/inner.yaml").write_text(INNER.replace("lowpass", "lowpas"))
    status, said = build(site, "sphinx", "-M", "html", "docs", "out", "-W", "-q")
    assert status
    assert re.search(r"page.rst:4: .*inner.yaml:2.*Did you mean 'lowpass'", said)


def test_mkdocs_draws_images_and_leaves_code_alone(site):
    pytest.importorskip("mkdocs")
    (site / "mkdocs.yml").write_text("site_name: Mine\nplugins:\n  - sigloom: {blocks: [own.py]}\n")
    page = site / "docs/part/page.md"
    page.write_text(
        "![Ours](sigloom:mine.yaml?depth=1)\n\n`![Code](sigloom:nowhere.yaml)`\n\n"
        "![Theirs](sigloom:ecg_gating/fig3?width=89mm&no-title&set=mains=60Hz&set=notch.width=3%20Hz)\n"
    )
    assert build(site, "mkdocs", "build", "--strict", "-q") == (0, "")
    html = (site / "site/part/page/index.html").read_text("utf-8")
    mine, shipped = (base64.b64decode(data).decode() for data in re.findall(r"svg\+xml;base64,([^\"]*)", html))
    assert (">cutoff: 77 Hz<" in mine, "sigloom:nowhere.yaml" in html) == (True, True)
    assert ('width="252.28pt"' in shipped, "freq: 60Hz" in shipped, "width: 3 Hz" in shipped) == (True,) * 3
    page.write_text("![Ours](sigloom:mine.yaml?dept=1)\n")
    status, said = build(site, "mkdocs", "build")
    assert status
    assert re.search(r"part/page.md: .*no option 'dept'. Did you mean 'depth'", said)
    assert "Traceback" not in said
