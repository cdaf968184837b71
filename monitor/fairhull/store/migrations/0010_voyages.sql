-- What each ship sailed and burned, her CII, and her upkeep. docs/voyages.md explains the columns. Null is unknown.

ALTER TABLE blocks
    -- Of the samples that are means over ten minutes or more. Null where the block's own columns say the same.
    ADD report_end_s real,  -- from the block's start to the last of them
    ADD report_hours real,
    ADD report_sog_kn real,
    ADD report_fuel_t_per_day real,
    ADD report_co2_t_per_day real,
    ADD true_wind_speed_ms real,
    ADD fouling_share real;  -- what fouling does to power here, over what it does at service speed in calm water

-- A stretch of one UTC day in which the ship either sailed or lay still. Days, passages and years are sums of legs.
CREATE TABLE legs (
    ship                    text COLLATE "C" NOT NULL,
    day                     date NOT NULL,
    since                   timestamptz NOT NULL,
    until                   timestamptz NOT NULL,
    told_at                 timestamptz NOT NULL,  -- the last block that it rests on, which may be a later day's report
    sailing                 boolean NOT NULL,
    from_lat                double precision,
    from_lon                double precision,
    to_lat                  double precision,
    to_lon                  double precision,
    to_at                   timestamptz NOT NULL,  -- when the ship was there
    hours                   double precision NOT NULL,
    distance_nm             double precision,
    distance_hours          double precision,
    fuel_t                  double precision,
    fuel_hours              double precision,
    fuel_from_power_t       double precision,
    fuel_from_model_t       double precision,
    co2_t                   double precision,
    calm_fuel_t             double precision,
    wind_fuel_t             double precision,
    wave_fuel_t             double precision,
    unsplit_fuel_t          double precision,
    weather_hours           double precision,
    fuel_per_excess_t       double precision,
    fouling_hours           double precision,
    fouling_fuel_t          double precision,
    fouling_fuel_low_t      double precision,
    fouling_fuel_high_t     double precision,
    draught_m_hours         double precision,
    draught_hours           double precision,
    temperature_hours       double precision,
    warm_hours              double precision,
    good_weather_hours      double precision,
    good_weather_nm         double precision,
    good_weather_fuel_t     double precision,
    moderate_sea_hours      double precision,
    moderate_sea_nm         double precision,
    moderate_sea_fuel_t     double precision,
    -- Of the hours with both distance and CO2.
    rated_hours             double precision,
    rated_nm                double precision,
    rated_co2_t             double precision,
    rated_reported_hours    double precision,
    rated_estimated_co2_t   double precision,
    co2_per_fuel            double precision NOT NULL,
    price_per_t             double precision NOT NULL,  -- of a tonne burned, carbon included
    -- What the next leg needs to know.
    departed_at             timestamptz,  -- of this passage, or of the one before this stop
    sailed_until            timestamptz,
    is_turn                 boolean NOT NULL,  -- the ship was seen to start or to stop as it began
    stopped_hours           double precision NOT NULL,  -- of this stop so far; under way, of a short stop just before
    spell_hours             double precision NOT NULL,  -- idle so far
    warm_spell_hours        double precision NOT NULL,
    PRIMARY KEY (ship, day, since)
);

CREATE TABLE cii_years (
    ship                 text COLLATE "C" NOT NULL,
    year                 integer NOT NULL,
    distance_nm          double precision,
    co2_t                double precision,
    attained             double precision,
    required             double precision,
    rating               text,
    attained_clean       double precision,
    rating_clean         text,
    attained_clean_low   double precision,
    attained_clean_high  double precision,
    outlook              double precision,
    outlook_low          double precision,
    outlook_high         double precision,
    outlook_rating       text,
    outlook_clean        double precision,
    outlook_rating_clean text,
    limit_a              double precision,
    limit_b              double precision,
    limit_c              double precision,
    limit_d              double precision,
    corrective_plan      boolean,
    cii_type             text,
    capacity             double precision,
    attained_uncorrected double precision,
    fouling_co2_t        double precision,
    fouling_known_pct    double precision,
    last_day             date NOT NULL,
    coverage_pct         double precision NOT NULL,
    coverage_to_date_pct double precision NOT NULL,
    auxiliaries          text,
    estimated_co2_pct    double precision,
    note                 text NOT NULL,
    PRIMARY KEY (ship, year)
);

CREATE TABLE upkeep (
    ship                          text COLLATE "C" PRIMARY KEY,
    day                           date NOT NULL,
    cleaned_on                    date,
    docked_on                     date,
    counted_since                 date NOT NULL,
    idle_spell_days               double precision,
    warm_idle_spell_days          double precision,
    idle_days_this_year           double precision,
    warm_idle_days_this_year      double precision,
    fouling_fuel_this_year_t      double precision,
    fouling_co2_this_year_t       double precision,
    fouling_cost_this_year        double precision,
    fouling_cost_low_this_year    double precision,
    fouling_cost_high_this_year   double precision,
    costed_this_year_pct          double precision,
    idle_days_since_cleaning      double precision,
    warm_idle_days_since_cleaning double precision,
    fouling_fuel_since_cleaning_t double precision,
    fouling_co2_since_cleaning_t  double precision,
    fouling_cost_since_cleaning   double precision,
    fouling_cost_low_since_cleaning  double precision,
    fouling_cost_high_since_cleaning double precision,
    costed_since_cleaning_pct     double precision
);

-- Sums of thousandths are thousandths again, in whatever order they were added.
CREATE FUNCTION thousandths(value double precision) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$ SELECT round(value * 1000) / 1000 + 0 $$;

CREATE FUNCTION percent_of(part double precision, whole double precision) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$ SELECT round(round(part * 1000) / nullif(round(whole * 1000), 0) * 1000) / 10 $$;

-- Where nine tenths of the main engines' fuel come from.
CREATE FUNCTION fuel_source(fuel_t double precision, from_power_t double precision, from_model_t double precision)
RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE
        WHEN coalesce(fuel_t, 0) = 0 THEN NULL
        WHEN from_model_t >= 0.9 * fuel_t THEN 'estimated from speed'
        WHEN from_power_t >= 0.9 * fuel_t THEN 'estimated from power'
        WHEN from_power_t + from_model_t <= 0.1 * fuel_t THEN 'measured'
        ELSE 'partly estimated'
    END
$$;
