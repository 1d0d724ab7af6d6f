"""Tests of the suite itself, on a small cube of noise in place of a scene. They need bin/hsregd."""
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
from scipy import ndimage

import cases
import envi
import measure
import scenes

HERE = Path(__file__).resolve().parent
HSREGD = os.environ.get("HSREGD", str(HERE.parents[1] / "bin/hsregd"))
WAVES = np.array([500, 650, 850, 1600, 2200])


def ground(lines=100, samples=100):
    materials = ndimage.gaussian_filter(np.random.default_rng(1).standard_normal((lines, samples, 2)), (1.2, 1.2, 0))
    noise = np.random.default_rng(2).standard_normal((lines, samples, 5))
    return 1000 + 400 * materials @ np.array([[1, 0.8, 0.3, 0.9, 0.5], [0.1, 0.4, 1, 0.2, 0.9]]) + 3 * noise


class Suite(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.header = self.folder / "scenes/own.hdr"
        self.header.parent.mkdir()

    def test_an_outcome_is_measured_at_the_true_scale(self):
        # At a scale of 2, fixed sample x with a dx of 1 lies at 2x + 2.5. At a scale of 4 that takes a dx of
        # (x + 1.5) / 2 - 0.5 - x. Line y needs the same of dy. The field below is then 0.25 moving pixels off across.
        envi.write(self.folder / "vnir.hdr", np.zeros((8, 8, 1)))
        envi.write(self.folder / "truth.hdr", np.ones((4, 4, 2)))
        own = measure.grid(np.zeros((4, 4)))
        field = np.dstack([(own + 1.5) / 2 - 0.5 - own + [0.25 / 4, 0], np.where(own[..., 1] < 1, 0.01, 0.1)])
        envi.write(self.folder / "field.hdr", field)
        with open(self.folder / "field.hdr", "a") as header:
            header.write("hsregd scale x = 4\nhsregd scale y = 4\n")
        outcome = measure.outcome("good", self.folder / "field.hdr", self.folder)
        self.assertEqual((outcome.error, outcome.within), (0.125, 0.75))

    def test_the_truth_leads_to_the_same_ground(self):
        scene = scenes.Bands(np.repeat(ground()[..., :1], 2, 2), np.array([500, 2200]))
        case = cases.make(scene, "far", np.random.default_rng(1))
        scored = ~np.isnan(case.truth[..., 0])
        x, y = (measure.grid(case.truth) + case.truth)[scored].T
        miss = ndimage.map_coordinates(case.vnir.cube[..., 0], [y, x]) - case.swir.cube[scored, 0]
        self.assertLess(miss.std(), 0.04 * case.swir.cube.std())  # the noise of both is 0.025

    def test_a_cube_is_read_as_users_save_it(self):
        cube = ground()
        cube[..., 1] = -1
        envi.write(self.header, cube, nodata=-1)
        self.header.with_suffix(".img").rename(self.header.with_suffix(""))
        text = self.header.read_text() + "Wavelength = {\n 0.5, 0.65, 0.85,\n 1.6, 2.2}\nbbl = {1, 1, 1, 0, 1}\n"
        self.header.write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
        scene = scenes.load(self.header)["own"]
        np.testing.assert_allclose(scene.waves, [500, 850, 2200])
        np.testing.assert_allclose(scene.cube, cube[..., [0, 2, 4]], rtol=1e-6)

    def test_a_useless_cube_is_refused_with_the_reason(self):
        holed = ground()
        holed[5, 5] = np.nan
        for cube, waves, reason in ((holed, WAVES, "no data"), (ground(), None, "wavelength"),
                                    (ground(), WAVES / 3, "above 1000"), (ground(30), WAVES, "64 lines")):
            envi.write(self.header, cube, waves)
            with self.subTest(reason), self.assertRaisesRegex(SystemExit, reason):
                scenes.load(self.header)

    def test_every_table_is_printed(self):
        envi.write(self.header, ground(), WAVES)
        envi.write(self.header.with_name("tall.hdr"), ground(520, 270), WAVES)
        for kind in ("real", "dense"):
            pair = self.folder / kind / "shifted-rgb"
            pair.mkdir(parents=True)
            envi.write(pair / "fixed.hdr", ground()[3:, 2:, 3:])
            envi.write(pair / "moving.hdr", ground()[:-3, :-2, :3])
            envi.write(pair / "truth.hdr", np.pad(np.full((77, 78, 2), [2.0, 3.0]), ((10, 10), (10, 10), (0, 0)),
                                                  constant_values=np.nan))
            (pair / "points.csv").write_text("fixed_x,fixed_y,moving_x,moving_y\n20,30,22,33\n60,50,62,53\n")
            (pair / "tolerance").write_text("0.05")

        def figures(path, *options):
            return subprocess.check_output([sys.executable, HERE / "figures.py", "--hsregd", HSREGD, "--scenes", path,
                                            "--seeds", "1", "--cases", "3", "--passes", "2", *options], text=True)

        small = figures(self.header)
        for row in (r"\| \*\*All 7\*\* \|  \| \*\*0\.0", r"\| \*\*All 14\*\* \|", r"3 cases: mean", r"\| `edges` \|",
                    "Not measured: no scene has over 512 lines"):
            self.assertRegex(small, row)
        large = figures(self.header.parent, "--tables", "orbit", "real", "dense")
        for row in (r"\| clear \| 0\.0", r"\| shifted-rgb \| right \|", r"\| shifted-rgb \| good \| 0\.0"):
            self.assertRegex(large, row)
