"""The geometry of a floating hull, from its table of offsets."""
