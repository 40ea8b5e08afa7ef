"""Methods against loss, which know no codec."""
