"""The constants of `best`.

They were fitted by coordinate search, for mean PSNR under many kinds of loss, on Carphone, Bikes
and Big Buck Bunny.
"""

# A candidate's prior weight, where a touching block's vector has 1 at the corner that it touches:
# a factor for a neighbour that was itself concealed; the last picture's vector here, and nearby;
# no motion; and a vector refined against the bands.
CONCEALED_PRIOR = 1.9
EARLIER_PRIOR = 3.1
EARLIER_NEARBY_PRIOR = 0.45
STILL_PRIOR = 0.1
REFINED_PRIOR = 1.0

# A block's vector, and a band's error, count for a corner by 1 / distance to these powers.
VECTOR_LOCALITY = 1.3
ERROR_LOCALITY = 3.5
# The weight of each line of a band, from the hole outwards.
TAPER = (32, 13, 5, 2)

# A candidate weighs its prior × (its mean absolute error + noise) to the power of −3.5. Bands
# that were themselves concealed tell little.
NOISE = 4.0
CONCEALED_NOISE = 40.0
# A candidate with less than this share of every corner is dropped. Each corner keeps one, for
# there are fewer candidates than its inverse.
LEAST_SHARE = 0.03

# Spatial interpolation has no error to measure, and is given one that grows with the bands' detail.
# Its prior grows by a factor for each intra neighbour.
SPATIAL_PRIOR = 0.9
SPATIAL_PRIOR_BY_INTRA = 1.6
SPATIAL_ERROR = 3.0
SPATIAL_ERROR_BY_ACTIVITY = 0.75

# How much of what a vector misses beside the hole is added at its edge, and then each pixel in.
SEAM = 0.5
SEAM_DECAY = 0.8
