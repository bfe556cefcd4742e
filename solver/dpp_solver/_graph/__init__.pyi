from .method import best_steiner_plans as best_steiner_plans
from .method import solve_graph as solve_graph
from .warmup import prepare as prepare
