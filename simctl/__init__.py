"""Monte-Carlo simulation of video over lossy channels."""
