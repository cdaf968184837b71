"""JSON messages as Kafka and live sources bring them, in Fairhull's form or in one that a columns file describes."""
