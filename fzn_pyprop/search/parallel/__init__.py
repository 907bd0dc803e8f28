"""One search on several cores or machines; see docs/parallel.md."""
