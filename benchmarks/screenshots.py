"""Pictures of an analysis's page for the manual: ./run python benchmarks/screenshots.py basal/report.html FOLDER"""

import base64
import sys
import time
from pathlib import Path

from page_speed import chromium, drag, opened

WIDTHS = {"laptop": 1100, "phone": 375}
FRAME = """const top = document.getElementById("explorer").getBoundingClientRect().top + scrollY;
const bottom = document.getElementById("assumption").getBoundingClientRect().bottom + scrollY;
scrollTo(0, 0);
return {x: 0, y: top - 8, width: innerWidth, height: bottom - top + 16, scale: 1.5};"""

if __name__ == "__main__":
    with chromium() as browser:
        browser.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})
        for name, width in WIDTHS.items():
            screen = {"width": width, "height": 4000, "deviceScaleFactor": 1, "mobile": False}
            browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
            opened(browser, Path(sys.argv[1]))
            drag(browser, "track", (0.31, 0.01), (0.352, 0.8))
            time.sleep(0.5)
            picture = browser.execute_cdp_cmd("Page.captureScreenshot", {"clip": browser.execute_script(FRAME)})
            Path(sys.argv[2], f"page_{name}.png").write_bytes(base64.b64decode(picture["data"]))
