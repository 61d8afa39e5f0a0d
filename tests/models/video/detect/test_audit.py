import numpy as np
import pytest
import scipy.ndimage

from blockadmm._base.arrays import read_only
from blockadmm.models.video.detect.audit import GONE, MOVED, RELIT, THING, findings
from blockadmm.models.video.imaging.morphology import tally

ROUGH, OTHER = 100 + 120 * scipy.ndimage.gaussian_filter(
    np.random.default_rng(0).standard_normal((2, 3, 60, 80)), (0, 0, 1, 1)
).clip(-0.8, 1.2)
INSIDE = np.pad(np.ones((24, 30), bool), ((18, 18), (25, 25)))


@pytest.mark.parametrize(
    ("frame", "background", "finding"),
    [
        (np.where(INSIDE, OTHER / 2, ROUGH), ROUGH, THING),
        (np.where(INSIDE, 250, ROUGH), ROUGH, THING),
        (ROUGH + 40 * INSIDE, ROUGH, THING),
        (np.where(scipy.ndimage.maximum_filter(INSIDE, 7), 0.5, 1) * ROUGH, ROUGH, RELIT),
        (np.roll(ROUGH, (3, -4), (1, 2)), ROUGH, MOVED),
        (0 * ROUGH + 100, np.where(INSIDE, 20, 0 * ROUGH + 100), GONE),
    ],
)
def test_each_kind_of_region_is_told(frame, background, finding):
    mask = INSIDE.astype(np.uint8)
    runs, areas, _ = tally(mask, 1, mask, 1, 0)
    images = (read_only(image.astype(np.uint8)) for image in (frame, background))
    assert findings(mask, runs, areas, *images, 1)[0, finding] > 0.7
