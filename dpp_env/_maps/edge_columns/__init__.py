"""What the columns or attributes of edges say: which ways are open, and what each weighs."""
