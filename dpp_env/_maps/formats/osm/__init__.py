"""OpenStreetMap data, as XML and as PBF."""
