"""What the pixel kernels should give, in a few lines of NumPy."""

import numpy as np


def predicted_block(plane, x, y, side, vx, vy, rounding=0):
    def whole(dx, dy):
        rows = np.clip(y + dy + np.arange(side), 0, plane.shape[0] - 1)
        columns = np.clip(x + dx + np.arange(side), 0, plane.shape[1] - 1)
        return plane[np.ix_(rows, columns)].astype(int)

    corners = [whole(dx // 2, dy // 2) for dx in (vx, vx + 1) for dy in (vy, vy + 1)]
    return (sum(corners) + 2 - rounding) // 4


def chroma_component(luma):
    """Quarter-pel positions go to the half pixel between the two whole ones."""
    return luma // 2 if luma % 4 == 0 else 2 * (luma // 4) + 1


def predict_macroblock(size, out, reference, x, y, vx, vy, rounding=0):
    chroma = (x // 2, y // 2, 8, chroma_component(vx), chroma_component(vy))
    blocks = [(x, y, 16, vx, vy), chroma, chroma]
    for plane, source, block in zip(size.planes(out), size.planes(reference), blocks, strict=True):
        left, top, side = block[:3]
        plane[top : top + side, left : left + side] = predicted_block(source, *block, rounding)


def deblocked_rows(a, b, c, d, strength):
    """H.263, J.3, on four arrays of pixels that lie across an edge."""
    a, b, c, d = (np.asarray(pixels, int) for pixels in (a, b, c, d))
    jump = np.trunc((a - 4 * b + 4 * c - d) / 8)
    near = np.sign(jump) * np.maximum(0, abs(jump) - np.maximum(0, 2 * (abs(jump) - strength)))
    far = np.clip(np.trunc((a - d) / 4), -(abs(near) // 2), abs(near) // 2)
    return np.array([a - far, np.clip(b + near, 0, 255), np.clip(c - near, 0, 255), d + far])
