from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from simctl.commands.arguments import Assignments, settings_for
from simctl.commands.output import check_output, whole_file
from simctl.terminal.messages import counted


def decode(
    source: Annotated[
        Path, typer.Argument(metavar="IN", help="Raw H.263, or a container such as 3GP.")
    ],
    output: Annotated[Path, typer.Argument(metavar="OUT.y4m")],
    assignments: Assignments = None,
) -> None:
    """Decode H.263, concealing what is missing. --set takes decoder keys."""
    from codec.arrays import Bytes
    from codec.decoder.plain import decode_plainly
    from codec.h263.stream_file import read_stream
    from codec.video.y4m import write_y4m

    settings = settings_for(assignments, "decoder")
    check_output(output, (".y4m",), source)
    stream, concealed = read_stream(source), []

    def pictures() -> Iterator[Bytes]:
        for shown in decode_plainly(stream.pictures, stream.format, settings.decoder):
            concealed.append(shown.concealed_macroblocks)
            yield shown.pixels

    with whole_file(output) as file:
        write_y4m(file, stream.format.size, stream.rate, pictures())
    print(
        f"{counted(len(concealed), 'picture')} of {stream.format.size}, "
        f"{counted(sum(concealed), 'macroblock')} concealed"
    )
