"""Shows one trial of several points side by side, in a video with labels and a clock."""
