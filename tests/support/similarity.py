"""The reference for SSIM, and how near to it every picture must come."""

from skimage.metrics import structural_similarity

TOLERANCE = 1e-4


def wangs_ssim(ours, source):
    window = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False}
    return structural_similarity(ours, source, data_range=255, **window)
