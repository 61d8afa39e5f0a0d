"""The report and the movie in a real browser."""

import re
import shutil
import subprocess

import pytest
from helpers import encode, moving_square, run

pytestmark = pytest.mark.slow

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
FLAGS = """--headless --no-sandbox --disable-gpu --disable-quic --no-first-run --disable-sync
--disable-background-networking --disable-component-update --dump-dom""".split()  # noqa: SIM905

PROBE = """<video id="movie" src="foreground.mp4" muted></video><script>
const seen = [], text = (id) => document.getElementById(id).textContent;
const slider = document.getElementById("position");
const source = () => document.getElementById("mask").src;
slider.value = 4; slider.dispatchEvent(new Event("input"));
seen.push(text("number"));
const before = source();
document.getElementById("next").click();
seen.push(text("number"), source() !== before);
document.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowLeft" }));
seen.push(text("number"));
onload = () => {
  const movie = document.getElementById("movie");
  seen.push([...document.images].every((image) => image.naturalWidth > 0));
  document.title = "seen:" + [...seen, movie.videoWidth, movie.duration];
};
</script>"""


@pytest.mark.skipif(BROWSER is None, reason="no Chromium is installed")
def test_the_report_steps_through_frames_and_the_movie_loads(tmp_path):
    out = tmp_path / "out"
    run("video", encode(tmp_path / "clip.mkv", moving_square()[0], rate=20), "--out", out)
    page = out / "probe.html"
    page.write_text((out / "report.html").read_text().replace("</body>", f"{PROBE}</body>"))
    command = [BROWSER, *FLAGS, f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=90, check=True).stdout
    assert re.search("<title>seen:(.*?)<", shown)[1] == "5,6,true,5,true,64,1.5"
