-- What is not the hull, what inspections found, and why the base moved. The core's figures.py explains the columns.
ALTER TABLE daily
    ADD change_since_reason        text,
    ADD other_change_pct           double precision,
    ADD other_change_low_pct       double precision,
    ADD other_change_high_pct      double precision,
    ADD residual_pct               double precision,
    ADD weather_response_pct       double precision,
    ADD weather_model              text,
    ADD anemometer_error_pct       double precision,
    ADD anemometer_error_low_pct   double precision,
    ADD anemometer_error_high_pct  double precision,
    ADD inspected_on               date,
    ADD inspection                 text,
    ADD inspection_low_pct         double precision,
    ADD inspection_high_pct        double precision;
