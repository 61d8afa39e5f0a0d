"""The report and the movie in a real browser."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from helpers import encode, moving_square, run

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
pytestmark = [pytest.mark.slow, pytest.mark.skipif(not BROWSER, reason="no Chromium is installed")]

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


TIMELINE = """<script>
const seen = [], box = document.getElementById("box");
const number = () => document.getElementById("number").textContent;
for (const choice of [".bar[data-event='1']", "tr[data-event='0']"]) {
  const target = document.querySelector(choice);
  target.scrollIntoView();
  const { x, y, width, height } = target.getBoundingClientRect();
  document.elementFromPoint(x + width / 2, y + height / 2).click();
  seen.push(number(), box.getAttribute("y"), box.getAttribute("height"));
}
const curve = document.getElementById("activity"), { x, width } = curve.getBoundingClientRect();
curve.dispatchEvent(new MouseEvent("click", { clientX: x + 0.75 * width }));
document.title = "seen:" + [...seen, number()];
</script>"""


def seen_in_the_report(frames, probe, folder):
    out = folder / "out"
    run("video", encode(folder / "clip.mkv", frames, rate=20), "--out", out)
    page = out / "probe.html"
    page.write_text((out / "report.html").read_text().replace("</body>", f"{probe}</body>"))
    command = [BROWSER, *FLAGS, f"--user-data-dir={folder / 'profile'}", page.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=90, check=True).stdout
    return re.search("<title>seen:(.*?)<", shown)[1]


def test_the_report_steps_through_frames_and_the_movie_loads(tmp_path):
    assert seen_in_the_report(moving_square()[0], PROBE, tmp_path) == "5,6,true,5,true,64,1.5"


def test_the_timeline_jumps_to_each_event(tmp_path):
    frames, _, masks = moving_square(400)
    frames[masks] = frames[np.roll(masks, 16, 1)]
    for first, top in ((50, 4), (331, 30)):
        for step in range(3):
            frames[first + step, top : top + 12, 9 * step : 9 * step + 12] = 250, 30, 30
    seen = list(map(int, seen_in_the_report(frames, TIMELINE, tmp_path).split(",")))
    np.testing.assert_allclose(seen[:6], (333, 30, 12, 52, 4, 12), atol=1)
    assert abs(seen[6] - 300) < 6
