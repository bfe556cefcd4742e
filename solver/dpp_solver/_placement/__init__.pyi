from .placement import Placement as Placement
from .placement import PlacementPoint as PlacementPoint
from .placement import PlacementProgress as PlacementProgress
from .placement import place_sensors as place_sensors
