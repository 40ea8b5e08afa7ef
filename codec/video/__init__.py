"""Reads source video into clips of 8-bit 4:2:0 pictures, and writes video files.

Read `clip.py` first, and then `source.py`, which chooses a reader and selects the pictures.

- `y4m`, `raw`, `container` and `image_sequence` are the readers. Each gives a `footage.Footage`.
- `raw_names`, `raw_layout` and `raw_content` work out the size and pixel format of a raw file.
- `streams`, `decoding` and `ffmpeg_log` open and decode files with PyAV.
- `conversion`, `orientation` and `frame_rate` turn footage into a clip.
- `pictures` and `picture_file` keep a large clip on disk, and out of every process's memory.
- `size`, `display` and `padding` deal with picture sizes and colour metadata.
- `builtin` finds the sample clips. `y4m` and `mp4` write files.
"""
