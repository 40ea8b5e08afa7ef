"""Motion estimation, and the prediction of motion vectors.

`search/` has the block-matching searches that the encoder uses; read its `matching.py` first.
`estimators/` compares those searches with other kinds of motion estimation, for `simctl motion`.
`median_prediction.py` computes H.263's motion vector predictor.
"""
