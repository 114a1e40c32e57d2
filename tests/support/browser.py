"""Headless Chromium. With EXDATE_TEST_SCREENSHOTS naming a folder, it leaves pictures there."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

from selenium import webdriver

from tests.support.processes import until

MARKUP = "<img src=x onerror=alert(1)>"


@contextmanager
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "no-sandbox", "disable-gpu", "disable-background-networking", "window-size=1240,1000"):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def await_text(browser, *parts):
    def text():
        return browser.execute_script("return document.body.innerText")

    until(lambda: all(part in text() for part in parts), lambda: f"{parts} in:\n{text()[:3000]}")


def photograph(browser, name):
    if folder := os.environ.get("EXDATE_TEST_SCREENSHOTS"):
        browser.save_screenshot(Path(folder, f"{name}.png"))
