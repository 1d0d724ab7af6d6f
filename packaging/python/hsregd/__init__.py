"""Co-register the two detectors of a hyperspectral instrument, from arrays or files.

    result = hsregd.register(swir, vnir)
    spectra = result.cube[result.flags == 0]

The work is done by the hsregd command, which comes with this package.
"""
from ._command import Error, RegistrationWarning, UsageError
from ._register import register
from ._result import Result

__all__ = ["Error", "RegistrationWarning", "Result", "UsageError", "register"]
