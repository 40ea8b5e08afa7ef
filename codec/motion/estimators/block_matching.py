from dataclasses import dataclass

from codec.motion.estimators.base import Estimator, Field, field_of
from codec.motion.search.base import Search
from codec.motion.search.scene import Findings, Scene


@dataclass(frozen=True)
class BlockMatching(Estimator):
    """One of the encoder's searches."""

    search: Search

    def estimate(self, scene: Scene, findings: Findings) -> Field:
        self.search.find(scene, findings)
        return field_of(scene, findings)
