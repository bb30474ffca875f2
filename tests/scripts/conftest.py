import sys
from pathlib import Path

# A script finds `measure` beside itself.
sys.path.insert(0, str(Path(__file__).parents[2] / "scripts"))
