-- The calibration's level at `change_since`, without the speed log's error and the weather that her data does not show.
ALTER TABLE daily ADD calibration_calm_level double precision;
