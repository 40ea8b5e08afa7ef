"""What an encoder must do."""


def is_intra(picture: int, intra_period: int) -> bool:
    return picture % intra_period == 0 if intra_period else picture == 0
