"""What happens to bytes on their way: packets, framing, error correction, loss and bit errors."""
