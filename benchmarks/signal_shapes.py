"""The generators of config/signal_shapes.py, under the name that earlier configs and the scripts here use."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

from config.signal_shapes import shaped as shaped
from config.signal_shapes import with_region as with_region
