"""`simctl encode` encodes a clip with any codec."""

from pathlib import Path
from typing import Annotated

import typer

from simctl.commands.arguments import Assignments, settings_for
from simctl.files import check_output, whole_file
from simctl.terminal.messages import counted


def encode(
    source: Annotated[str, typer.Argument(metavar="IN", help="A video file, or a built-in clip.")],
    output: Annotated[Path, typer.Argument(metavar="OUT.263")],
    assignments: Assignments = None,
    recon: Annotated[
        Path | None, typer.Option(metavar="OUT.y4m", help="Write what a decoder shows, too.")
    ] = None,
) -> None:
    """Encode a clip, as H.263 by default. --set takes source and encoder keys."""
    from codec.base.features import Capability
    from codec.interface.codec import EncoderConfig
    from codec.interface.passes import warn_of_missed_rate
    from codec.metrics.quality import LumaMeter
    from codec.streams import as_file, decode_whole, encode_clip
    from codec.video.source import load_clip, note_rate_above_source
    from codec.video.y4m import write_y4m
    from jobs.planning.inputs import Inputs

    settings = settings_for(assignments, "source", "encoder")
    if Capability.ENCODER not in settings.encoder.implementation.offers:
        raise typer.BadParameter(f"encoder.codec: {settings.encoder.codec_name} encodes nothing.")
    if not settings.encoder.implementation.suffixes:
        raise typer.BadParameter("A codec that is a plug-in has no file format. Run it in a sweep.")
    file = Inputs(str(Path.cwd())).locate(source)
    check_output(output, settings.encoder.implementation.suffixes, file)
    if recon:
        check_output(recon, (".y4m",), file)
    clip = load_clip(file, settings.source)
    # The stream is the one that a sweep sends to its default receiver.
    config = EncoderConfig.for_clip(clip, settings.encoder.budget)
    config = config._replace(concealed_in_loop=settings.decoder.concealment.is_in_loop)
    bitstream = encode_clip(clip, settings.encoder, config)
    warn_of_missed_rate(source, bitstream, settings.encoder.budget)
    note_rate_above_source(source, clip.source_bitrate, bitstream.bitrate)
    with whole_file(output) as stream:
        stream.write(as_file(bitstream))

    meter = LumaMeter(clip)
    pictures = [meter(shown.pixels) for shown in decode_whole(bitstream)]
    if recon:
        with whole_file(recon) as video:
            write_y4m(video, clip.size, clip.frame_rate, pictures)
    skipped = bitstream.pictures.count(())
    print(
        f"{counted(len(pictures), 'picture')}{f' ({skipped} skipped)' if skipped else ''} of "
        f"{clip.size}, {bitstream.bitrate / 1000:.2f} kbit/s, psnr_y {meter.mean_psnr:.2f} dB"
    )
