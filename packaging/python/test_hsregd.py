"""Tests of the installed wheel. Run them with the Python of its virtual environment, from a copy of this file."""
import os
import signal
import subprocess
import sys
import tempfile
import time
import unittest
import warnings
from pathlib import Path

import numpy as np

import hsregd

COMMAND = Path(sys.executable).with_name("hsregd")
LINES, SAMPLES = 160, 32


def command(*words):
    subprocess.run([COMMAND, *words], check=True, capture_output=True)


def load(name, dtype):
    return np.fromfile(name, dtype).reshape(LINES, -1, SAMPLES).transpose(0, 2, 1)


def wavelengths(name):
    return np.array(Path(name).read_text().split("wavelength = {")[1].split("}")[0].split(","), float)


class Register(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory(prefix="a, b ")
        cls.addClassCleanup(folder.cleanup)
        cls.addClassCleanup(os.chdir, os.getcwd())
        os.chdir(folder.name)
        command("simulate", "omega", "--out", ".", "--lines", str(LINES), "--swir-bands", "6", "--vnir-bands", "5")
        # Without the simulator's gains and widths, the files hold just what the arrays do.
        for header in (Path("swir.hdr"), Path("vnir.hdr")):
            kept = ("ENVI", "samples", "lines", "bands", "data type", "interleave", "byte order", "wavelength")
            header.write_text("".join(row for row in header.read_text().splitlines(True) if row.startswith(kept)))
        cls.swir, cls.vnir = load("swir.img", "<u2"), load("vnir.img", "<u2")
        cls.waves = wavelengths("swir.hdr"), wavelengths("vnir.hdr")

    def setUp(self):
        scratch = tempfile.TemporaryDirectory(dir=os.getcwd())
        self.addCleanup(scratch.cleanup)
        self.addCleanup(setattr, tempfile, "tempdir", None)
        tempfile.tempdir = self.scratch = scratch.name
        warnings.simplefilter("ignore", hsregd.RegistrationWarning)

    def tearDown(self):
        self.assertEqual(os.listdir(self.scratch), [])

    def assert_as_command(self, result, *flags):
        command("register", "swir.hdr", "vnir.hdr", "--force", "--out", "c.hdr", "--field", "f.hdr",
                "--quality", "q.hdr", *flags)
        field = load("f.img", "<f4")
        self.assertEqual(result.cube.tobytes(), load("c.img", result.cube.dtype).tobytes())
        self.assertEqual(result.field.tobytes(), field[..., :2].tobytes())
        self.assertEqual(result.standard_error.tobytes(), field[..., 2].tobytes())
        np.testing.assert_array_equal(result.flags, load("q.img", "<f4")[..., 0])
        np.testing.assert_array_equal(result.wavelengths, wavelengths("c.hdr"))

    def test_arrays_and_paths_give_the_bytes_of_the_command(self):
        result = hsregd.register(self.swir, self.vnir, wavelengths=self.waves)
        self.assert_as_command(result)
        self.assertEqual(result.verdict, "good")
        self.assertIsInstance(result.cube, np.memmap)
        self.assertLess(np.abs(result.field - load("truth.img", "<f4")[..., :2]).mean(), 0.15)
        self.assert_as_command(hsregd.register("swir.hdr", Path("vnir.hdr")))
        self.assert_as_command(hsregd.register("swir.hdr", self.vnir, wavelengths=(None, self.waves[1])))

    def test_the_layout_of_an_array_does_not_matter(self):
        self.assert_as_command(hsregd.register(
            self.swir.transpose(2, 0, 1).astype(">u2"), np.asfortranarray(self.vnir.transpose(2, 0, 1)),
            wavelengths=self.waves, interleave="bsq"))
        for dtype in ("f2", "f8", "i8", "u4"):
            with self.subTest(dtype):
                result = hsregd.register(self.swir[..., 0].astype(dtype), self.vnir[..., -1].astype(dtype))
                self.assertEqual((result.cube.shape, result.wavelengths), ((LINES, SAMPLES, 2), None))
                self.assertAlmostEqual(result.field[..., 1].mean(), -3.4, delta=0.3)

    def test_one_array_may_hold_both_detectors(self):
        both = hsregd.register(np.dstack([self.vnir, self.swir]), wavelengths=np.hstack(self.waves[::-1]), split=5)
        self.assert_as_command(both)

    def test_missing_values_stay_missing(self):
        hole = np.zeros(self.swir.shape, bool)
        hole[50:60, 10:20] = True
        for swir, nodata in ((np.ma.array(self.swir, mask=hole), None), (np.where(hole, np.nan, self.swir), None),
                             (np.where(hole, -9, self.swir.astype("i4")), np.int16(-9))):
            result = hsregd.register(swir, self.vnir, nodata=nodata)
            np.testing.assert_array_equal(result.cube[50:60, 10:20, 5:], result.nodata)
            self.assertTrue(result.flags[50:60, 10:20].all())

    def test_keywords_are_flags(self):
        mask = np.zeros((LINES, SAMPLES), bool)
        mask[:40] = True
        np.save("mask.npy", mask.astype("u1"))
        np.save("dark.npy", np.full((4, SAMPLES, 5), 20, "u2"))
        result = hsregd.register(
            "swir.hdr", "vnir.hdr", order="wavelength", match_psf=True, fixed_keystone=False, max_lag=np.int64(9),
            offset=(0.5, -3), without=["edges", "jitter"], mask=mask, dark=(None, np.load("dark.npy")), scale=None,
            field=["one.csv", "two.tif"], out="kept.hdr")
        self.assert_as_command(result, "--order=wavelength", "--match-psf", "--max-lag=9", "--offset=0.5,-3",
                               "--without=edges,jitter", "--mask=mask.npy", "--dark=,dark.npy#interleave=bip")
        self.assertTrue(all(map(os.path.exists, ("one.csv", "two.tif", "kept.img"))))

    def test_a_cube_that_cannot_be_mapped_says_so(self):
        for out in (None, "cube.tif"):
            result = hsregd.register("swir.hdr", "vnir.hdr", out=out)
            self.assertEqual(result.field.shape, (LINES, SAMPLES, 2))
            self.assertRaisesRegex(hsregd.Error, "ENVI", getattr, result, "cube")

    def test_mistakes_are_exceptions(self):
        noise = np.random.default_rng(1).random(self.vnir.shape)
        for kind, words, cubes, keywords in (
            (hsregd.UsageError, "unknown flag: --max-lagg", (self.swir, self.vnir), {"max_lagg": 3}),
            (hsregd.UsageError, "swir or vnir", (self.swir, self.vnir), {"grid": "up"}),
            (hsregd.UsageError, "is a file", ("swir.hdr", "vnir.hdr"), {"wavelengths": self.waves}),
            (hsregd.UsageError, "takes a pair", (self.swir, self.vnir), {"wavelengths": self.waves[0]}),
            (hsregd.Error, "-none.hdr", ("-none.hdr", "vnir.hdr"), {}),
            (hsregd.Error, "no common texture", (self.swir, noise), {}),
            (ValueError, "5 wavelengths were given for 6", (self.swir, self.vnir), {"wavelengths": self.waves[::-1]}),
            (ValueError, "two or three axes", (self.swir[None], self.vnir), {}),
            (TypeError, "real numbers", (self.swir + 1j, self.vnir), {}),
        ):
            with self.subTest(words), self.assertRaisesRegex(kind, words):
                hsregd.register(*cubes, **keywords)

    def test_a_bad_verdict_is_a_warning_at_the_callers_line(self):
        with self.assertWarnsRegex(hsregd.RegistrationWarning, "the verdict is bad") as caught:
            self.assertEqual(hsregd.register(self.swir, self.swir).verdict, "bad")
        self.assertEqual(caught.filename, __file__)
        self.assertRaisesRegex(hsregd.Error, "verdict is bad", hsregd.register, self.swir, self.swir, strict=True)

    def test_a_notebook_shows_before_and_after(self):
        result = hsregd.register(self.swir, self.vnir)
        self.assertIn('<img src="data:image/png;base64,iVBOR', result._repr_html_())
        self.assertRegex(repr(result), "good: 160 lines x 32 samples")

    def test_an_interrupt_stops_the_command(self):
        script = ("import hsregd; hsregd.register('swir.hdr', 'vnir.hdr', out='cut.hdr', method='lddmm',"
                  " iterations=10000, step=1e-7, time_steps=32)")
        with subprocess.Popen([sys.executable, "-c", script], env={"TMPDIR": self.scratch},
                              stderr=subprocess.PIPE, text=True, start_new_session=True) as python:
            # The command makes this folder once it is at work.
            while python.poll() is None and not list(Path(self.scratch).glob("*/hsregd-report-*")):
                time.sleep(0.005)
            python.send_signal(signal.SIGINT)
            self.assertIn("KeyboardInterrupt", python.stderr.read())
            # The session is the script's own, so it is empty only if the command has ended too.
            python.wait()
            self.assertRaises(ProcessLookupError, os.killpg, python.pid, 0)
        self.assertFalse(os.path.exists("cut.hdr"))


if __name__ == "__main__":
    unittest.main()
