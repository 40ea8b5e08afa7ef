"""Measures the quality of decoded pictures against their source.

Read `scores.py` first: it collects the measurements of every picture of every trial. `quality.py`
computes squared errors and PSNR, and `similarity.py` computes SSIM.
"""
