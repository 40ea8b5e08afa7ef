"""Holds the tuning constants of the concealment method `best`.

They were fitted by coordinate search, to maximise the mean PSNR under many kinds of loss, on
Carphone, Bikes and Big Buck Bunny.
"""

# The priors are the candidates' weights before their errors are measured. On their scale, the
# vector of a block that touches the hole has weight 1 at the corner that it touches.

# This multiplies the prior of a vector whose macroblock was itself concealed.
CONCEALED_PRIOR = 1.9
# These are for the previous picture's vectors: at the hole's position, and on each side of it.
PREVIOUS_PRIOR = 3.1
PREVIOUS_NEIGHBOUR_PRIOR = 0.45
ZERO_VECTOR_PRIOR = 0.1
# This is for a vector that was refined by a search against the bands.
REFINED_PRIOR = 1.0

# At each corner, a block's vector and a band's error are weighted by 1 / distance to these powers.
VECTOR_LOCALITY = 1.3
ERROR_LOCALITY = 3.5
# These are the weights of the four lines of a band, from the hole outwards.
LINE_WEIGHTS = (32, 13, 5, 2)

# A candidate's weight is prior × (mean absolute error + noise)^−3.5. Bands that were themselves
# concealed are less reliable, so the noise is greater for them.
NOISE = 4.0
CONCEALED_NOISE = 40.0
# A candidate whose share is below this at every corner is dropped. Each corner keeps at least one
# candidate, because there are fewer than 1 / MIN_SHARE of them.
MIN_SHARE = 0.03

# Spatial interpolation has no error that can be measured on the bands, so it is given one that
# grows with their activity. Its prior is multiplied by a factor for each intra neighbour.
SPATIAL_PRIOR = 0.9
SPATIAL_PRIOR_BY_INTRA = 1.6
SPATIAL_ERROR = 3.0
SPATIAL_ERROR_BY_ACTIVITY = 0.75

# This share of the prediction error just outside the hole is added to the hole's outermost pixels.
SEAM_GAIN = 0.5
# The share is multiplied by this for each pixel further in.
SEAM_DECAY = 0.8

# For a picture that is wholly lost. Before any evidence, these are the odds that continuing the
# motion beats copying; and with only two pictures to go by, the moved one has this share.
PRIOR_ODDS = 0.7
FIRST_TRUST = 0.6
# This is added to every mean squared error, so that the ratio of two small ones means little.
NOISE_MSE = 0.5
# Motion counts as sudden once the last picture changed this many times as much as a recent one.
SUDDEN_RATIO = 4
