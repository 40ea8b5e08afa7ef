"""The constants of `best`.

They were fitted to Carphone, Bikes and Big Buck Bunny, and to no other clip.
"""

from typing import NamedTuple


class Beliefs(NamedTuple):
    # Prior weights of a candidate, where that of a touching block's vector is 1 at its own corner.
    concealed: float = 0.3
    earlier: float = 0.5
    earlier_nearby: float = 0.1
    accelerated: float = 0.3
    mean: float = 0.3
    still: float = 0.1
    refined: float = 0.5
    # The prior of `still` where a whole picture is lost, and what is left of a vector then.
    still_in_the_dark: float = 1.0
    # How fast a block's vector, and a band's error, matter less with distance from a corner.
    vector_locality: float = 1.0
    error_locality: float = 1.0
    # A candidate's weight is its prior × (its error + `noise`) to the power of −`sharpness`.
    noise: float = 1.0
    sharpness: float = 3.0
    # The noise where the only bands were themselves concealed.
    concealed_noise: float = 4.0
    # Spatial interpolation: its prior, more beside intra macroblocks, and the error it is given.
    spatial: float = 0.3
    spatial_by_intra: float = 3.0
    spatial_error: float = 3.0
    spatial_error_by_activity: float = 1.0
    # What is left of a band's error at the hole's edge, and then after each pixel further in.
    seam: float = 0.4
    seam_decay: float = 0.8
    # A candidate with less than this share of every corner is dropped.
    least_share: float = 0.03
    taper: float = 0.7
    smooth: float = 0.5
