"""Makes figures that have the product's style and a font for every character, and that display in a notebook."""

import base64
import contextlib
import functools
import html
import io
import threading
from collections.abc import Callable
from typing import Any, Literal

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from .style import STYLE

Picture = Literal["png", "svg"]

# Matplotlib's settings and fonts are shared by all threads.
_DRAWING = threading.RLock()

# Stands for a letter that no installed font has.
_NO_GLYPH = "□"


class StyledFigure(Figure):
    """A figure that pyplot does not know of, so nothing has to close it."""

    def draw(self, renderer: Any) -> None:
        with _DRAWING, mpl.rc_context(STYLE):  # Ticks are made as it is drawn.
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return picture(lambda: self, "png")


class FigureSet(dict[str, Figure]):
    """Figures by name. A notebook shows them all."""

    def _repr_html_(self) -> str:
        images = []
        for name, figure in self.items():
            encoded = base64.b64encode(picture(lambda figure=figure: figure, "png")).decode()  # type: ignore[misc]
            images.append(f'<p><img alt="{html.escape(name)}" src="data:image/png;base64,{encoded}"></p>')
        return "".join(images)


def remove_titles(axes: Axes) -> None:
    for place in ("left", "center", "right"):
        axes.set_title("", loc=place)


def styled(draw: Callable[[], Figure], titles: bool = True) -> Figure:
    with _DRAWING, mpl.rc_context(STYLE):
        figure = draw()
        if not titles:
            figure.suptitle("").set_in_layout(False)
            for axes in (axes for axes in figure.axes if axes.get_label() != "<colorbar>"):
                remove_titles(axes)
        for text in figure.findobj(Text):
            _find_glyphs(text)
    return figure


def picture(draw: Callable[[], Figure], kind: Picture, titles: bool = True) -> bytes:
    file = io.BytesIO()
    with _DRAWING, mpl.rc_context(STYLE):
        styled(draw, titles).savefig(file, format=kind)
    return file.getvalue()


def _find_glyphs(text: Text) -> None:
    """A job's name may be in any script. Matplotlib would warn once for each letter that its own font lacks."""
    if (words := text.get_text()).isascii():
        return
    own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
    lacking = {
        letter: _family_with(letter) for letter in words if letter != "\n" and not own.get_char_index(ord(letter))
    }
    if lacking:
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *filter(None, lacking.values())])))
        text.set_text(words.translate({ord(letter): _NO_GLYPH for letter, family in lacking.items() if not family}))


@functools.lru_cache(maxsize=4096)
def _family_with(letter: str) -> str | None:
    return next((family for family, codes in _upright_fonts() if ord(letter) in codes), None)


@functools.cache
def _upright_fonts() -> list[tuple[str, frozenset[int]]]:
    """Each family, and the letters that it has. Last Resort has every letter, as a box."""
    files = {
        font.name: font.fname
        for font in font_manager.fontManager.ttflist
        if (font.style, font.weight) == ("normal", 400)
    }
    fonts = []
    for family in sorted(name for name in files if not name.startswith("Last Resort")):
        with contextlib.suppress(OSError, RuntimeError):  # Matplotlib's list outlives a font that is removed.
            fonts.append((family, frozenset(font_manager.get_font(files[family]).get_charmap())))
    return fonts
