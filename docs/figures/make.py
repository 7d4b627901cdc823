"""Redraws the manual's figures: all of them, or those named, as in `make figures FIGURES="gap-map explorer"`.

Results are kept in results/figures, so a second run only draws. The explorer's picture needs Chromium.
"""

import os
import subprocess
import sys
from pathlib import Path

from PIL import Image

from valleysweep.sweeps import run, save_figures

ROOT = Path(__file__).resolve().parents[2]
RESULTS = ROOT / "results/figures"
EXAMPLES = ("gap-map", "bend", "junction", "stuck-switches", "guide-8khz")
SPECS = [*sorted(ROOT.glob("examples/paper/*.yaml")), *(ROOT / f"examples/{name}.yaml" for name in EXAMPLES)]
SPECS += [
    ROOT / f"examples/crystals/{name}.yaml" for name in ("rod-gaps", "silicon-valley-ribbon", "triangular-prisms")
]

# The manual shows the first of a job's standard figures, except for these.
SHOWN = {"rod-gaps": "gap-edges", "bend": "transmittance-db", "stuck-switches": "transmittance-by-design"}
SHOWN["triangular-prisms"] = "gap-edges"

# In pixels. A page is about 900 wide, and only a figure of fifteen panels needs far more.
WIDEST, WIDEST_OF = 1280, {"hexagonal-scattering": 1000, "square-scattering": 1400}


def drawn(spec: Path) -> Path:
    saved = save_figures(run(spec, RESULTS / f"{spec.stem}.zarr"), RESULTS / spec.stem)
    return RESULTS / f"{spec.stem}-{SHOWN[spec.stem]}.png" if spec.stem in SHOWN else saved[0]


def photographed() -> Path:
    """The explorer, as its test leaves it after routing a wave round a bend."""
    test = "tests/explorer/test_paths.py::test_sound_from_a_frequency_to_a_drawing"
    variables = os.environ | {"SCREENSHOTS": str(RESULTS), "REQUIRE_BROWSER": "1"}
    subprocess.run([sys.executable, "-m", "pytest", "-q", test], cwd=ROOT, env=variables, check=True)
    return RESULTS / "sound-bend-1280.png"


def keep(source: Path, name: str) -> None:
    """In true colour: a palette is smaller, but cuts a colour scale into bands of the wrong hue."""
    image = Image.open(source).convert("RGB")
    image.thumbnail((WIDEST_OF.get(name, WIDEST), image.height), Image.Resampling.LANCZOS)
    target = Path(__file__).with_name(f"{name}.png")
    image.save(target, optimize=True)
    print(f"{target.name}: {image.width} × {image.height}, {target.stat().st_size / 1e3:.0f} kB", flush=True)


if __name__ == "__main__":
    specs = {spec.stem: spec for spec in SPECS}
    known = [*specs, "explorer"]
    if unknown := [name for name in sys.argv[1:] if name not in known]:
        sys.exit(f"there is no figure {unknown[0]!r}; there are {', '.join(known)}")
    RESULTS.mkdir(parents=True, exist_ok=True)
    for name in sys.argv[1:] or known:
        keep(photographed() if name == "explorer" else drawn(specs[name]), name)
