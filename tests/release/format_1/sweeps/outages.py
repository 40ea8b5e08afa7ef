import numpy as np


def losses(random, packets, every, length=3):
    return (random.integers(every) + np.arange(packets)) % every < length
