import html
import json
import os
import re
import shutil
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

from censor_iv.cli import __version__
from support import censor_iv, contents

JUPYTER_BACKEND = "module://matplotlib_inline.backend_inline"
MARKUP = "<script>document.title='run'</script><img src=x>"


@pytest.fixture
def browser(tmp_path):
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (binary and driver):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync" + " no-sandbox" * (os.geteuid() == 0)
    for flag in (*flags.split(), f"user-data-dir={tmp_path / 'profile'}", "window-size=700,900"):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


def test_the_report_alone_shows_everything_in_a_browser(cli, browser):
    frame = pd.read_csv("data.csv")
    frame.assign(trained=frame["trained"].map({0: "no", 1: MARKUP})).to_csv("data.csv", index=False)
    cli("run", "spec.yaml", "--set", "inference.resamples=9")
    browser.get(Path(shutil.move("results/spec/report.html", "alone.html")).absolute().as_uri())

    text = browser.find_element(By.TAG_NAME, "body").text
    for expected in ("Exogeneity of", "[few_resamples]", "600 rows", "seed: 1", "Crommen", MARKUP):
        assert expected in text
    assert browser.title != "run"
    opening = browser.find_elements(By.CSS_SELECTOR, ".finding, .assumption, .warning")
    kinds = [each.get_attribute("class") for each in opening]
    assert kinds[:3] == ["finding", "assumption", "warning"]
    assert opening[-1].location["y"] < browser.find_element(By.TAG_NAME, "table").location["y"]
    for link in browser.find_elements(By.TAG_NAME, "a"):
        assert browser.find_element(By.CSS_SELECTOR, link.get_dom_attribute("href"))
    assert set(browser.execute_script("return [...document.images].map(i => i.naturalWidth)")) == {
        1050
    }
    for width in (1200, 500):
        browser.set_window_size(width, 900)
        assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
    assert browser.get_log("browser") == []  # a blocked request would be logged

    table = browser.find_element(By.CSS_SELECTOR, "details table")
    assert not table.is_displayed()
    browser.find_element(By.TAG_NAME, "summary").click()
    assert "p_value" in table.text


def test_the_backend_that_jupyter_names_and_the_number_of_cores_change_no_file(cli):
    cli("run", "spec.yaml", "--jobs", 1, "--out", "plain")
    # Jupyter's own name fails only where its package is missing.
    backend = "no_such_backend" if find_spec("matplotlib_inline") else JUPYTER_BACKEND
    done = censor_iv("run", "spec.yaml", "--jobs", 2, env=os.environ | {"MPLBACKEND": backend})
    assert done.returncode == 0, done.stderr
    assert contents("results/spec") == contents("plain")


def test_rows_and_methods_tell_what_happened_in_each_group(cli):
    frame = pd.read_csv("data.csv").assign(site=np.resize(["north", "south"], 600), age=40)
    frame.loc[:9, "age"] = 17
    frame.loc[10:12, "days"] = np.nan
    frame.loc[20:21, "site"] = "tiny"
    frame.to_csv("data.csv", index=False)
    keys = ("data.by=site", "data.missing=drop", "data.where={age: {min: 18}}")
    cli("run", "spec.yaml", *(part for key in keys for part in ("--set", key)))

    shared, north, south, _, references = (
        Path("results/spec/methods_paragraph.md").read_text(encoding="utf-8").split("\n\n")
    )
    assert shared.startswith(
        "Of the 600 rows in the data, we left out 10 by the restriction to age from 18 on, then "
        "3 for a missing value, then 2 in 1 group that could not be estimated (site = tiny). "
        "The analysis was run separately in 2 groups of site"
    )
    assert "19 permutations" in shared and f"censor-iv {__version__}" in shared
    assert north.startswith("Group site = north. We analysed 292 rows")
    assert south.startswith("Group site = south. We analysed 293 rows")
    assert "Crommen" in references
    page = Path("results/spec/report.html").read_text(encoding="utf-8")
    steps = page.split("Rows from file to analysis")[1].split("</table>")[0]
    used = frame.dropna().query("age > 17 and site != 'tiny'")
    counts = [600, -10, -3, -2, 585, used["event"].sum(), 585 - used["event"].sum()]
    assert list(map(int, re.findall(r">(-?\d+)</td>", steps))) == counts
    assert "by assigned (site = south)" in Path("results/spec/table_baseline.tex").read_text()


def test_a_failed_check_opens_the_report_and_closes_the_methods(cli):
    frame = pd.read_csv("data.csv")
    frame.assign(assigned=np.resize([0, 1], 600)).to_csv("data.csv", index=False)  # moves nobody
    cli("run", "spec.yaml")
    (finding,) = json.loads(Path("results/spec/result.json").read_bytes())["findings"]
    caveat = finding["text"].split("Caution: ")[1]
    page = html.unescape(Path("results/spec/report.html").read_text(encoding="utf-8"))
    assert page.index(caveat) < page.index("Failed check.") < page.index("<table")
    assert f"Checks gave reason for caution: {caveat}" in page
