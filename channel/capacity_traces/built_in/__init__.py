"""Names the traces of capacity that ship with the package.

They are made from the model that `benchmarks/cellular_traces.py` states, and were never measured.
"""

from pathlib import Path

BUILT_IN_TRACES = {
    name: Path(__file__).with_name(f"{name}.csv.gz")
    for name in ("cellular-walking", "cellular-driving", "cellular-weak")
}
