"""What happens to bytes on their way: packets, framing and loss."""
