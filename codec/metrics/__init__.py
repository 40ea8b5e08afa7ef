"""Measures the quality of decoded pictures against their source.

Read `scores.py` first: it collects the measurements of every picture of every trial. `quality.py`
computes squared errors and PSNR. `catalogue.py` lists the metrics, and each of the others is a
`Meter`: SSIM in `similarity.py`, and VMAF in `vmaf.py`.
"""
