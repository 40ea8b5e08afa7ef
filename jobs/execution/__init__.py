"""Decides which worker runs which trials, and when.

Nothing here can change a trial's result, and nothing here starts a process: `jobs.cluster` does
that.

- `work` defines the units of work, their outcomes and the interface of a worker pool. Begin there.
- `driver` is the main loop. It asks `scheduler` what each idle worker should do next.
- `backlog` cuts a point's trials into batches. `stopping` decides how many trials and predictions
  it needs, in procedures that `allocation` runs.
- `group` holds the points of one encoding, and `forecast` tells how much work is left.
- `estimate` tells that before a run, from the short `samples` that `timing` runs.
- `harm_notices` warns of the schemes that suffer with nothing lost.
- `worker` does the work, and `in_process` is a pool that needs no other process.
- `repeating` finds a plug-in that keeps state.
- `warm_up` compiles kernels before the workers need them.
- `verification` checks that this software reproduces the rows that a folder holds.
"""
