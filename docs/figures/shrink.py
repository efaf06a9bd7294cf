"""Copy the figures of each paper's stages from a folder of `peakbench reproduce` to here, in few colours."""

import sys
from pathlib import Path

from PIL import Image

for source in Path(sys.argv[1], "figures").glob("*-stages.png"):
    with Image.open(source) as picture:
        small = picture.convert("RGB").quantize(64, Image.Quantize.FASTOCTREE)
    small.save(Path(__file__).parent / source.name, optimize=True)
