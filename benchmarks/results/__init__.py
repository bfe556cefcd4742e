"""Every learner and baseline on the suite, written to docs/results.md."""
