"""The experiments of the paper's `sec:simulations`, their figures, and the reproduction page."""
