-- What the watch for jumps knows at a day's last block. The core's figures.py explains the columns.
ALTER TABLE daily
    ADD usual_deviation_pct       double precision,
    ADD usual_deviation_low_pct   double precision,
    ADD usual_deviation_high_pct  double precision,
    ADD suspected_jump_hours      double precision;
