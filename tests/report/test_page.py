import html
import os
import re
import shutil
import subprocess

import pytest
from results import result_with

from cpre.model import NumberedNames
from cpre.report.excerpt import excerpt
from cpre.report.page import html_report

HOSTILE = ["<script>document.title='run'</script>", "</script><img src=x>", "<!--", "=1+1", "$title $x^{"]
BROWSER_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    " --disable-component-update --disable-sync --dump-dom"
)
TYPING = b"""<script>
document.body.dataset.before = document.getElementById("count").textContent;
document.getElementById("search").value = "SCRIPT";
document.getElementById("search").dispatchEvent(new Event("input"));
</script></body>"""


def rendered(page, folder):
    browser = shutil.which("chromium") or pytest.skip("chromium is not installed")
    (folder / "page.html").write_bytes(page)
    flags = [*BROWSER_FLAGS.split(), f"--user-data-dir={folder / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
    command = [browser, *flags, (folder / "page.html").as_uri()]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout


def test_a_browser_shows_names_as_text_and_searches_them(tmp_path):
    result = result_with([*HOSTILE, *NumberedNames("x", 30)], ["a", "b", "<b>c</b>"], message=HOSTILE[1])
    page = rendered(b"".join(html_report(result)).replace(b"</body>", TYPING), tmp_path)
    table = re.search('<tbody id="values">(.*?)</tbody>', page)[1]
    rows = [[html.unescape(cell) for cell in re.findall("<td>([^<]*)</td>", row)] for row in table.split("</tr>")[:-1]]
    assert 'data-before="25 of 38 shown"' in page
    assert rows == [[HOSTILE[0], "variable", "0", "0", "", "0"], [HOSTILE[1], "variable", "1", "0", "", "0"]]
    assert f"<title>{html.escape(HOSTILE[0], quote=False)}: limit</title>" in page
    assert "<td>&lt;b&gt;c&lt;/b&gt;</td><td>2</td><td>1</td>" in page  # the one violated constraint
    assert re.findall(r'<img[^>]* src="?(\w+)', page) == ["data"]


def test_a_million_variables_make_a_small_page():
    result = result_with(NumberedNames("x", 10**6), NumberedNames("c", 10**5), worker_seconds=(2.0, 1.0))
    page = b"".join(html_report(result))
    assert len(page) < 10**6 and b"10,000 of 1,100,000 values" in page and b"<td>c100000</td>" in page
    assert b'<span>worker 2</span><span class="track"><span style="width:50.0%">' in page


def test_the_excerpt_has_some_of_every_name():
    names = [*(f"x[{k}]" for k in range(1000)), "rate", *(f"y[{k}]" for k in range(1000))]
    assert [names[k] for k in excerpt(names, 5)] == ["x[0]", "x[1]", "rate", "y[0]", "y[1]"]
