"""What fts-twin is checked against. `python -m tests.validation` writes docs/validation*.md from these modules."""

# Each has a `section`. They stand on their pages in this order.
CHECKS = (
    *("forward_model", "line_shapes", "noise", "effects", "detectors", "corrections", "gases", "retrieval"),
    *("pem", "shs", "stepped_mirror", "vendor_files"),
)
PAPERS = ("cheng2024", "spencer2005", "atmosphere2026", "zhang2017", "zhao2020")
SECTIONS = (*CHECKS, *PAPERS)
