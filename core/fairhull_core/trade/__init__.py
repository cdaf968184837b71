"""What a ship's voyages mean in money: ports of call, the EU's carbon schemes, and charter parties."""
