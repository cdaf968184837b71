"""From legs and port calls to stops, carbon by voyage and year, and charter parties."""
