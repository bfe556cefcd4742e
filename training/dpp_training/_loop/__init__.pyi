from .progress import TrainingProgress as TrainingProgress
from .session import Session as Session
