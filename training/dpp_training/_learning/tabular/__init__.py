"""Model-free learning in tables, with a row for each observation.

Only `strategies` reads the map, to hand the tables to a judge. The rest steps the environment.
"""
