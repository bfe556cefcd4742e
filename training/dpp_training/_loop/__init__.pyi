from .loading import learners_at as learners_at
from .loading import portable as portable
from .loading import require_not_importing as require_not_importing
from .progress import TrainingProgress as TrainingProgress
from .session import Session as Session
