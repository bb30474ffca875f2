"""The Python API: frames or a path go in, and results come out one by one."""

from tgrasta_cli.api.functions import align, separate, stabilize, train
from tgrasta_cli.api.model import Model
from tgrasta_cli.api.results import AlignedFrame, SeparatedFrame

__all__ = ["AlignedFrame", "Model", "SeparatedFrame", "align", "separate", "stabilize", "train"]
