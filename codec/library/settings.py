"""Defines the keys of a sweep's `encoder` section that a library's encoder reads."""

from collections.abc import Mapping
from typing import ClassVar

from pydantic import Field

from codec.base.features import Capability, Needs
from codec.interface.settings import CommonSettings
from codec.library.files import LibraryOptions
from codec.resilience.slicing.base import Slicing
from codec.resilience.slicing.none import NoSlices


class LibrarySettings(CommonSettings):
    """The keys that every codec has, and the options that are passed on to the library."""

    sync: Slicing = NoSlices()
    options: LibraryOptions = Field(
        LibraryOptions(), description="further options of the library's encoder, by their own names"
    )

    key_needs: ClassVar[Mapping[str, Needs]] = {
        **CommonSettings.key_needs,
        "options": {
            Capability.LIBRARY_OPTIONS: "{part} are for a library's encoder, not for {obstacle}"
        },
    }
