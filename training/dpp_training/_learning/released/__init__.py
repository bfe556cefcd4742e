"""The PPO learners that went by the names of three tabular ones in version 0.1.

They only go on with runs that they began, so that no run changes its method on the way.
"""
