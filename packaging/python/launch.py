#!python
"""The hsregd command: the binary that lies in the package. The package is only located, since NumPy is slow to load."""
import importlib.util
import os
import signal
import sys

package = importlib.util.find_spec("hsregd")
if package is None or package.origin is None:
    sys.exit("hsregd: the Python package that holds the binary is not installed")
for number in (signal.SIGPIPE, signal.SIGXFSZ):  # Python ignores these, and a new program would inherit that
    signal.signal(number, signal.SIG_DFL)
binary = os.path.join(os.path.dirname(package.origin), "bin", "hsregd")
os.execv(binary, [binary, *sys.argv[1:]])
