from .results import Curve as Curve
from .results import Experiment as Experiment
from .results import Failure as Failure
from .results import Result as Result
from .results import Summary as Summary
from .running import run_experiment as run_experiment
