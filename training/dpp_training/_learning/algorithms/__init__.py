"""One file for each algorithm. It sets `LEARNERS` to the `Learner` classes that make it up."""
