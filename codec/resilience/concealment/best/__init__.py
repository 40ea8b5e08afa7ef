"""The concealment method `best`, which blends the predictions of many candidate vectors.

Read `method.py` first: it describes the method, and sets the order in which holes are filled.

- `bands.py` measures how well a vector predicts the pixels just outside a hole.
- `candidates.py` collects and refines the candidate vectors.
- `filling.py` weights the candidates and blends their predictions.
- `extrapolation.py` predicts a picture that is wholly lost, from a field of `motion_field.py`.
- `geometry.py` has the weights that depend on position, and `constants.py` the fitted constants.
"""

from codec.resilience.concealment.best.method import Best

__all__ = ["Best"]
