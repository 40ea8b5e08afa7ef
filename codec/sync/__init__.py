"""Where segments begin: `encoder.sync`."""

from codec.sync.base import Sync
from codec.sync.gob import EveryGob
from codec.sync.none import PictureOnly

SYNCS: dict[str, type[Sync]] = {"gob": EveryGob, "none": PictureOnly}
