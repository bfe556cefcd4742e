from .learner import learners_of as learners_of
from .ppo import isolated as isolated
from .ppo import weights as weights
