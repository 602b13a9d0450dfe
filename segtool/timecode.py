"""Times as people read them."""


def timecode(seconds: float) -> str:
    """HH:MM:SS.mmm, which --start and --end accept."""
    minutes, milliseconds = divmod(round(seconds * 1000), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"
