"""The keys of a sweep's `encoder` section that the H.263 encoder reads."""

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field

from codec.base.features import NEEDS_ANOTHER_CODEC, Capability, Condition, Needs
from codec.h263.decision.base import ModeDecision
from codec.h263.decision.estimate import DriftEstimate
from codec.h263.decision.rate_distortion import RateDistortion
from codec.h263.encoder.effort import NO_RD_PRESET, Effort, Normal, SpeedPreset
from codec.h263.entropy.base import Entropy
from codec.h263.entropy.reversed import Reversed
from codec.h263.entropy.vlc import Vlc
from codec.h263.syntax.formats import (
    ANNEXES,
    LACKING_ANNEXES,
    PICTURE_CLOCK,
    STANDARD_SIZES,
    Format,
    custom_clock_for,
)
from codec.interface.settings import CommonSettings
from codec.model.macroblock import MAX_REFERENCES
from codec.motion.search.base import LONG_RANGE, SHORT_RANGE, Search
from codec.motion.search.context import SearchLimits
from codec.motion.search.predictive import Predictive
from codec.resilience.assumptions import AssumesChannel, AssumesConcealment, ChannelAssumptions
from codec.resilience.concealment import CONCEALMENTS
from codec.resilience.refresh.textured import Textured
from codec.resilience.slicing.base import Slicing
from codec.resilience.slicing.gob import EveryGob
from codec.resilience.slicing.none import NoSlices
from codec.resilience.slicing.rate_distortion import RdOptimalSlices
from codec.video.size import Size

# How many pixels outside the picture a block may lie, with unrestricted vectors (H.263, D.1.1).
_OVERHANG_PIXELS = 15
# A header has room for fifteen non-standard fields, of which three have other uses.
_MOST_SORTED = 12
_H263_KEYS = (
    *("search", "mode_decision", "effort", "annexes"),
    *("extended_header", "overlap_hints", "references", "entropy"),
    *("sorted_references", "rate_control"),
)
_RULED_OUT = "{obstacle} cannot work with {part}"
_ASSUMED_KEYS = ("loss", "ber", "concealment")


def _known_annexes(letters: tuple[str, ...]) -> tuple[str, ...]:
    """Returns the annexes as sorted capital letters. Raises a ValueError for an unknown one."""
    given = [word.upper() for word in letters]
    are_all_letters_known = ANNEXES.keys() >= set("".join(given))
    annexes = sorted(set("".join(given) if are_all_letters_known else given))
    for letter in annexes:
        if letter not in ANNEXES:
            lacking = LACKING_ANNEXES.get(letter)
            explanation = f"the codec lacks {lacking} (Annex {letter}), and " if lacking else ""
            raise ValueError(f"{explanation}the choices are {', '.join(ANNEXES)}, as in [D, J]")
    return tuple(annexes)


class H263Settings(CommonSettings):
    """The keys that every codec has, and those of the H.263 encoder alone."""

    search: Search = Field(Predictive(), description="the motion search")
    mode_decision: ModeDecision = Field(
        RateDistortion(),
        description="how each macroblock's mode is chosen, and whether that allows for loss",
    )
    sync: Slicing = EveryGob()
    effort: Effort = Field(Normal(), description="the trade between encoding time and compression")
    annexes: Annotated[tuple[str, ...], AfterValidator(_known_annexes)] = Field(
        (), description="any of H.263's annexes D, F, I, J, K, R, S and T, as in [D, J]"
    )
    extended_header: bool = Field(
        False, description="whether to send the header of H.263+ even if nothing needs it"
    )
    overlap_hints: bool = Field(
        True,
        description="under Annex F, whether to spend a few bits so that FFmpeg decodes rightly",
    )
    references: int = Field(
        1,
        ge=1,
        le=MAX_REFERENCES,
        description="the reference pictures of long-term memory; above 1, the stream is not "
        "standard",
    )
    entropy: Entropy = Field(
        Vlc(), description="how a segment's bits are laid out; only vlc is standard"
    )
    sorted_references: int = Field(
        0,
        ge=0,
        le=_MOST_SORTED,
        description="how many references a picture may move to the front of their list",
    )
    rate_control: Literal["buffered", "fixed"] = Field(
        "buffered", description="with fixed, every P picture gets the same bits"
    )

    key_needs: ClassVar[Mapping[str, Needs]] = {
        **CommonSettings.key_needs,
        **{key: {Capability.H263_TOOLS: NEEDS_ANOTHER_CODEC} for key in _H263_KEYS},
    }

    def conditional_needs(self) -> Mapping[str, Needs]:
        """Returns what the chosen tools require of the rest of the sweep's point."""
        needs: dict[str, dict[str, str]] = defaultdict(dict)
        assumed = self.assumed_channel
        if "R" in self.annexes:
            needs["Annex R in encoder.annexes"][Condition.WHOLE_RESIDUAL] = _RULED_OUT
        if "loss" in assumed:
            needs["an assumed loss"][Condition.NO_BIT_CODE] = (
                "{obstacle} corrects bits: tell the encoder a ber, not a loss"
            )
        if isinstance(self.sync, RdOptimalSlices) and "ber" not in assumed:
            needs["encoder.sync: rd"][Condition.BIT_ERRORS] = (
                "{part} shortens slices to spare them bit errors, but {obstacle} loses whole "
                "packets. Give encoder.sync.ber, or use another"
            )
        if self.is_loss_aware:
            loss_aware = needs["an encoder.mode_decision or encoder.sync that foresees loss"]
            loss_aware[Condition.WHOLE_RESIDUAL] = _RULED_OUT
            if "concealment" not in assumed:
                loss_aware[Condition.CONCEALING_RECEIVER] = (
                    _RULED_OUT + ", unless that is given a concealment to assume"
                )
        return needs

    @property
    def speed_preset(self) -> SpeedPreset:
        """The preset of `effort`, or a fixed one if the mode decision ignores bits."""
        return self.effort.speed_preset if self.mode_decision.lagrange_factor else NO_RD_PRESET

    @property
    def estimate(self) -> DriftEstimate | None:
        """The mode decision if it estimates the decoder's drift, and otherwise None."""
        return self.mode_decision if isinstance(self.mode_decision, DriftEstimate) else None

    @property
    def _loss_aware_methods(self) -> dict[str, AssumesConcealment]:
        """The methods that simulate the receiver's concealment, by their key."""
        methods = {"mode_decision": self.mode_decision, "sync": self.sync}
        return {
            key: method for key, method in methods.items() if isinstance(method, AssumesConcealment)
        }

    @property
    def is_loss_aware(self) -> bool:
        """Whether the encoder simulates the receiver's concealment."""
        return bool(self._loss_aware_methods)

    @property
    def needs_loss_probability(self) -> bool:
        """Whether any of the chosen methods must know how likely a loss is."""
        follows_loss = isinstance(self.intra_refresh, Textured) and self.intra_refresh.rate is None
        return follows_loss or any(
            isinstance(m, AssumesChannel) for m in self._loss_aware_methods.values()
        )

    @property
    def assumed_channel(self) -> dict[str, Any]:
        """The `loss`, `ber` and `concealment` given to `mode_decision` or `sync`, for both."""
        given = (
            (name, value) for method in self._loss_aware_methods.values() for name, value in method
        )
        return {name: value for name, value in given if name in _ASSUMED_KEYS and value is not None}

    @property
    def without_assumed_channel(self) -> Self:
        """A copy in which the methods have no `loss`, `ber` or `concealment`.

        It is for use with `ChannelAssumptions` that already include those values.
        """
        cleared_methods = {
            key: method.model_copy(
                update={name: None for name, _ in method if name in _ASSUMED_KEYS}
            )
            for key, method in self._loss_aware_methods.items()
        }
        return self.model_copy(update=cleared_methods)

    @property
    def assumptions(self) -> ChannelAssumptions:
        """The channel that the methods' own options describe, for a stream that has no packets."""
        assumed_channel = self.assumed_channel
        if "concealment" in assumed_channel:
            concealment = CONCEALMENTS[assumed_channel["concealment"]]
            assumed_channel["concealment"] = concealment.model_validate({})
        return ChannelAssumptions(**assumed_channel)

    @property
    def search_limits(self) -> SearchLimits:
        """The range and precision of the motion search, within what the annexes allow."""
        default_range = LONG_RANGE if "D" in self.annexes else SHORT_RANGE
        search_range = default_range if self.search.range is None else self.search.range
        unrestricted = not {"D", "F", "J"}.isdisjoint(self.annexes)
        return SearchLimits(
            search_range,
            self.search.half_pel,
            _OVERHANG_PIXELS * unrestricted,
            self.speed_preset.is_fast,
        )

    def format_for(self, size: Size, frame_rate: Fraction) -> Format:
        """Returns the stream's format. It has the extended picture header only if needed."""
        is_standard_size = size.rounded_up(4) in STANDARD_SIZES.values()
        fits_plain_header = is_standard_size and round(frame_rate) <= round(PICTURE_CLOCK)
        annexes = frozenset([*self.annexes, *"K" * self.sync.needs_slices])
        if fits_plain_header and not (self.extended_header or annexes or self.references > 1):
            return Format(size, layout=self.entropy.layout)
        return Format(
            size,
            extended=True,
            annexes=annexes,
            references=self.references,
            custom_clock=custom_clock_for(frame_rate),
            unlimited_vectors=self.search_limits.search_range > LONG_RANGE,
            # Annex R requires slices to be rectangular (R.3.1).
            rectangular_slices={"K", "R"} <= set(self.annexes),
            layout=self.entropy.layout,
            sorts_references=self.sorted_references > 0,
        )

    def check_tools(self) -> None:
        """Raises a ValueError if two of the H.263 encoder's options are incompatible."""
        if (self.search.range or 0) > SHORT_RANGE and "D" not in self.annexes:
            raise ValueError(f"encoder.search.range above {SHORT_RANGE} needs D in encoder.annexes")
        if not self.overlap_hints and "F" not in self.annexes:
            raise ValueError("encoder.overlap_hints acts only with F in encoder.annexes")
        if "R" in self.annexes and isinstance(self.sync, NoSlices):
            raise ValueError(
                "Annex R in encoder.annexes keeps segments apart, and with encoder.sync: none "
                "a picture has but one"
            )
        if "R" in self.annexes and self.sync.needs_slices:
            raise ValueError(
                f"Annex R in encoder.annexes needs rectangles, which the slices of encoder.sync: "
                f"{self.sync.kind} are not"
            )
        assumed_channel = self.assumed_channel
        if {"loss", "ber"} <= assumed_channel.keys() or any(
            getattr(method, name, None) not in (None, value)
            for method in self._loss_aware_methods.values()
            for name, value in assumed_channel.items()
        ):
            raise ValueError(
                "encoder.mode_decision and encoder.sync assume different things. "
                "What one is told holds for both"
            )
        if isinstance(self.entropy, Reversed) and not isinstance(self.sync, EveryGob):
            raise ValueError("encoder.entropy: reversed works on GOBs, and needs encoder.sync: gob")
        if not self.entropy.has_long_vectors and "D" in self.annexes:
            raise ValueError(
                f"encoder.entropy: {self.entropy.kind} has no words for the long vectors of "
                "Annex D: take D out of encoder.annexes"
            )
        if self.search.criterion == "ssd" and not self.mode_decision.lagrange_factor:
            raise ValueError(
                "encoder.search.criterion: ssd cannot work with encoder.mode_decision: "
                f"{self.mode_decision.kind}, whose thresholds are sums of absolute differences"
            )
        if self.sorted_references and self.references == 1:
            raise ValueError("encoder.sorted_references needs encoder.references above 1")
        if self.effort != Normal() and not self.mode_decision.lagrange_factor:
            raise ValueError(
                f"encoder.effort cannot act with encoder.mode_decision: {self.mode_decision.kind}, "
                "which weighs no bits"
            )
        if self.intra_period in (1, 2) and self.references > 1:
            raise ValueError(
                f"encoder.references cannot act with encoder.intra_period: {self.intra_period}, "
                "for no picture predicts from before an intra picture"
            )
