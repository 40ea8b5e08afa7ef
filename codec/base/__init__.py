"""What every other package of the codec builds on."""
