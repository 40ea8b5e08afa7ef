"""Where the codec meets the channel. All that is here can change a row."""
