# SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
"""Draws grouped horizontal bars as SVG."""

from html import escape

WIDTH, RIGHT, TOP = 760, 50, 80
BAR, GAP = 11, 12


def text(x: float, y: float, content: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(content)}</text>'


def box(x: float, y: float, width: float, colour: str) -> str:
    return (f'<rect x="{x:.0f}" y="{y:.0f}" width="{width:.1f}" '
            f'height="{BAR - 1}" fill="{colour}"/>')


def width_of(label: str) -> float:
    """Enough for DejaVu Sans, the widest of the usual fonts."""
    return 7 * len(label)


def bar_chart(title: str, note: str, groups: dict[str, dict[str, float]],
              colour: dict[str, str]) -> str:
    series = dict.fromkeys(name for bars in groups.values() for name in bars)
    left = 20 + max(map(width_of, groups))
    longest = max(value for bars in groups.values() for value in bars.values())
    scale = (WIDTH - left - RIGHT) / longest

    parts = [text(10, 22, title, 'font-size="15" font-weight="bold"'),
             text(10, 40, note)]
    x = left
    for name in series:
        parts += [box(x, 55, 14, colour[name]), text(x + 19, 64, name)]
        x += 40 + width_of(name)

    y = TOP
    for label, bars in groups.items():
        parts.append(text(left - 8, y + len(bars) * BAR / 2 + 4, label,
                          'text-anchor="end"'))
        for name, value in bars.items():
            parts += [box(left, y, value * scale, colour[name]),
                      text(left + value * scale + 4, y + BAR - 2,
                           f"{value:.1f}", 'font-size="10"')]
            y += BAR
        y += GAP

    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" '
        f'height="{y}" font-family="sans-serif" font-size="12">',
        '<rect width="100%" height="100%" fill="white"/>',
        *parts, "</svg>\n"])
