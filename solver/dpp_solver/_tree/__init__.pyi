from .algorithm import solve_tree as solve_tree
