"""What every other package of jobs builds on."""
