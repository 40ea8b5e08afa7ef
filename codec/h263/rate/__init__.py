"""TMN-8 rate control (Côté 1999, 2.5.3): bits for each picture, a quantiser for each macroblock."""
