"""The design tools: lines, hydrostatics, intact stability and learned resistance."""
