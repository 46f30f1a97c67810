"""The page of an analysis in a real browser."""

import os
import shutil
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

LOCI = 450_000
# The seconds from letting go of the mouse until the answer changes, and until the frame after the plots are redrawn.
STOPWATCH = """
window.times = [];
addEventListener("mouseup", () => { window.released = performance.now(); }, true);
const note = () => times.push((performance.now() - released) / 1000);
const frames = (count) => (count ? requestAnimationFrame(() => setTimeout(() => frames(count - 1))) : note());
new MutationObserver(() => { note(); frames(2); }).observe(document.getElementById("answer"), { childList: true });
"""


def chromium() -> Any:
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    flags = ["--headless=new", "--disable-dev-shm-usage", "--disable-background-networking", "--window-size=1366,900"]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium has no sandbox for root
    for flag in flags:
        options.add_argument(flag)
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


def opened(browser: Any, path: Path) -> None:
    from selenium.webdriver.support.wait import WebDriverWait

    browser.get(path.resolve().as_uri())
    WebDriverWait(browser, 30, 0.02).until(lambda _: browser.find_elements("css selector", "#answer[data-size]"))


def drag(browser: Any, plot: str, start: tuple[float, float], stop: tuple[float, float], shift: bool = False) -> None:
    """Between two points, given as shares of the plot's area from its top left."""
    from selenium.webdriver import ActionChains, Keys

    area = browser.find_element("css selector", f"#{plot} .nsewdrag")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", area)
    size = np.array([area.rect["width"], area.rect["height"]])
    actions = ActionChains(browser, 10)
    first, last = (np.rint((np.array(point) - 0.5) * size).astype(int).tolist() for point in (start, stop))
    actions = actions.key_down(Keys.SHIFT) if shift else actions
    actions.move_to_element_with_offset(area, *first).click_and_hold().move_by_offset(9, 9)
    actions.move_to_element_with_offset(area, *last).pause(0.15).release().key_up(Keys.SHIFT).perform()


def page(folder: Path) -> str:
    from command_speed import _command
    from library_speed import MODEL

    folder.mkdir(parents=True)
    rng = np.random.default_rng(1)
    z = MODEL.sample(LOCI, seed=1)[1]
    errors = rng.uniform(0.01, 0.1, LOCI)
    places = np.sort(rng.integers(0, 22 * 10**8, LOCI))
    columns = {"probe": [f"cg{k:08}" for k in rng.choice(10**8, LOCI, replace=False)], "chrom": places // 10**8 + 1}
    columns |= {"pos": places % 10**8 + 1, "gene": [f"GENE{k}" for k in places // 10**5], "b": z * errors, "se": errors}
    pd.DataFrame(columns).to_csv(folder / "stats.csv", index=False)
    _command(folder / "stats.csv", "--effect", "b", "--standard-error", "se", "--bound", "masked", "--output", folder)
    with chromium() as browser:
        start = time.perf_counter()
        opened(browser, folder / "report.html")
        opening = time.perf_counter() - start
        browser.execute_script(STOPWATCH)
        for k in range(6):
            time.sleep(1)
            drag(browser, ("track", "volcano")[k % 2], (0.1 + k / 20, 0.1), (0.9, 0.95))
        time.sleep(1)
        answer, drawn = np.median(np.reshape(browser.execute_script("return times"), (-1, 2)), axis=0)
    size = (folder / "report.html").stat().st_size / 1e6
    return f"{size:.1f} MB, open in {opening:.1f} s; a drag is answered in {answer:.2f} s, and drawn in {drawn:.2f} s"
