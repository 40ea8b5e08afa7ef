"""A job's log shows what a user needs of Ray's messages, and all of simctl's."""

from simctl.terminal.job_log import RESULTS_FOLLOW, print_log, readable

RAYLET = "\x1b[33m(raylet)\x1b[0m "
AUTOSCALER = "\x1b[36m(autoscaler +5s)\x1b[0m "
LOG = [
    "2026-01-02 03:04:05,963\tINFO job_manager.py:588 -- Runtime env is setting up.",
    'Running entrypoint for job simctl-e3137041: for python in python python3; do "$python"',
    AUTOSCALER + "Tip: use `ray status` to view detailed cluster status.",
    AUTOSCALER + "Adding 2 node(s) of type worker.",
    "0/18,000 trials, 2 workers",
    RAYLET + "A worker died or was killed while executing a task. Lease ID: 04000000f1c6",
    RAYLET + "Raylet is terminated. Termination is unexpected. Last 20 lines of the Raylet logs:",
    "    [state-dump] DebugString() time ms: 0",
    "",
    "[2026-01-02 03:04:49,034 E 21807 21847] core_worker.cc:609: :info_message: Attempting to",
    "Error: trial 3 is missing",
    "  To repeat it: simctl replay",
    RESULTS_FOLLOW,
    "point  scheme",
    RAYLET
    + "The node with node id: 5f and address: 10.0.0.7 and node name: a has been marked dead",
    "\t(2) raylet has lagging heartbeats due to slow network or busy workload.",
    "abc    plain",
    "",
]


def test_progress_errors_and_results_are_kept_and_rays_messages_are_short(capsys):
    print_log(readable(LOG))
    output, errors = capsys.readouterr()
    assert output == "point  scheme\nabc    plain\n\n"
    assert errors.splitlines() == [
        "Ray: Adding 2 node(s) of type worker.",
        "0/18,000 trials, 2 workers",
        "Note: A worker died. Its work runs again.",
        "Error: trial 3 is missing",
        "  To repeat it: simctl replay",
        "Note: Node 10.0.0.7 was lost. Its work runs again.",
    ]


def test_a_crash_keeps_every_line():
    crash = [
        "[2026-01-02 03:04:49,034 C 21807 21847] core_worker.cc:12: Check failed",
        "Traceback (most recent call last):",
        '  File "job.py", line 1',
        "MemoryError",
    ]
    assert list(readable(crash)) == crash
