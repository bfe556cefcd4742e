from .explorer import Explorer as Explorer
from .opening import open_game as open_game
from .server import serve as serve
