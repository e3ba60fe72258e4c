import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

from censor_iv.cli.report.plots import render
from censor_iv.engine.results.figures import (
    Band,
    Figure,
    Histogram,
    Intervals,
    Line,
    Panel,
    Region,
    Rule,
)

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
    assert (
        browser.execute_script("return [...document.images].map(i => i.naturalWidth > 500)")
        == [True] * 2
    )
    assert browser.execute_script("return document.body.scrollWidth <= window.innerWidth")
    assert browser.get_log("browser") == []  # a blocked request would be logged

    table = browser.find_element(By.CSS_SELECTOR, "details table")
    assert not table.is_displayed()
    browser.find_element(By.TAG_NAME, "summary").click()
    assert "p_value" in table.text


@pytest.mark.parametrize("values", [[1.0], [np.nan, np.nan], [-np.inf, 2.0, np.inf], []])
def test_every_layer_draws_with_gaps_and_infinite_ends(values):
    x = np.arange(len(values)) + 1.0
    rows = tuple(f"$_{row} 中" for row in x)
    panels = (
        Panel(
            "x", "y", (Line(x, values, "_a"), Band(x, values, values), Rule("x", 1.0)), log_y=True
        ),
        Panel("x", "", (Intervals(rows, values, values, values, "b"),)),
        Panel("x", "y", (Histogram(values), Region([1, 2], [1, 2], np.eye(2), "c"))),
    )
    drawn = render(Figure("name", "caption", panels))
    assert (drawn["png"][1:4], drawn["pdf"][1:4]) == (b"PNG", b"PDF")
