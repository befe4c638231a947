"""Makes docs/report.png, the top of the report of the README's fit. It needs Playwright and Chromium."""

import argparse
import shutil
import subprocess
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from driver import RELEASE

ROOT = Path(__file__).resolve().parent.parent
# The page's full width, and enough pixels to stay sharp on a dense screen.
WIDTH = 1056
PIXEL_RATIO = 1.5
MARGIN = 16


def report_of_fit(binary: Path, scratch: Path) -> Path:
    output = scratch / "fit"
    subprocess.run([binary.resolve(), "fit", "examples/karate.csv", "-o", output], cwd=ROOT, check=True)
    return output / "report.html"


def photograph(report: Path, picture: Path) -> None:
    """From the title to the end of the first figures."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": WIDTH}, device_scale_factor=PIXEL_RATIO)
        page.goto(report.as_uri())
        page.wait_for_selector("#overview svg")
        bottom = page.evaluate("document.getElementById('overview').getBoundingClientRect().bottom")
        page.screenshot(path=picture, full_page=True, clip={"x": 0, "y": 0, "width": WIDTH, "height": bottom + MARGIN})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=RELEASE)
    parser.add_argument("--output", type=Path, default=ROOT / "docs" / "report.png")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        photograph(report_of_fit(arguments.binary, Path(scratch)), arguments.output)


if __name__ == "__main__":
    main()
