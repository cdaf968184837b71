-- Stops, carbon and charter parties. docs/methods/voyages.md explains the columns. Null is unknown.

-- The weather that a feed gave, and not the ship: 4 is the wind, 2 the waves and 1 the current.
ALTER TABLE samples ADD weather_from_feed double precision;  -- null if none
ALTER TABLE blocks ADD weather_from_feed real, ADD fuels text;

ALTER TABLE legs
    ADD fuels text,  -- JSON: the fuel that readings give by grade, as [consumer, grade, lcv, co2, wtt, tonnes]
    ADD ungraded_main_co2_t double precision,  -- the rest
    ADD ungraded_other_co2_t double precision,
    ADD fuel_co2_ratio double precision,  -- the CO2 of the main engines' grades, over that of the ship's own fuel
    ADD co2_hours double precision,
    ADD co2_less_t double precision,  -- how much less and more the CO2 of estimated fuel may be
    ADD co2_more_t double precision;

ALTER TABLE cii_years
    ADD attained_low double precision,
    ADD attained_high double precision,
    ADD rating_best text,
    ADD rating_worst text;

CREATE TABLE stops (
    ship             text COLLATE "C" NOT NULL,
    arrived_at       timestamptz NOT NULL,
    left_at          timestamptz NOT NULL,  -- or when the ship was last seen there
    port             text,
    port_name        text,
    port_of_call     boolean,
    cargo            boolean,
    named_by         text,
    cargo_by         text,
    seen             boolean NOT NULL,
    lat              double precision,
    lon              double precision,
    draught_before_m double precision,
    draught_after_m  double precision,
    question         text,
    PRIMARY KEY (ship, arrived_at, left_at)
);

-- A voyage between ports of call, or a stay at one, within one calendar year.
CREATE TABLE carbon_voyages (
    ship                      text COLLATE "C" NOT NULL,
    year                      integer NOT NULL,
    since                     timestamptz NOT NULL,
    until                     timestamptz NOT NULL,
    kind                      text NOT NULL,
    from_port                 text,
    to_port                   text,
    route                     text NOT NULL,
    provisional               boolean NOT NULL,
    hours                     double precision NOT NULL,  -- with fuel
    distance_nm               double precision,
    fuel_t                    double precision,
    co2_t                     double precision,
    eu_share_low_pct          double precision,
    eu_share_high_pct         double precision,
    eu_allowances_t           double precision,
    eu_allowances_low_t       double precision,
    eu_allowances_high_t      double precision,
    eu_allowances_clean_t     double precision,
    eu_cost                   double precision,
    fueleu_share_low_pct      double precision,
    fueleu_share_high_pct     double precision,
    fueleu_energy_gj          double precision,
    fueleu_balance_t          double precision,
    fueleu_balance_low_t      double precision,
    fueleu_balance_high_t     double precision,
    fueleu_balance_clean_t    double precision,
    -- For the year's sums, and for the price of fouling.
    lacks_origin              boolean NOT NULL,  -- and the origin would change its share
    main_fuel_t               double precision NOT NULL,
    fuel_per_excess_t         double precision NOT NULL,
    known_fuel_per_excess_t   double precision NOT NULL,
    allowances_per_co2        double precision,  -- of the main fuel, if the share in scope is certain
    settled_on                date,  -- from when the next call had made it certain
    PRIMARY KEY (ship, since)
);

CREATE TABLE carbon_fuels (
    ship           text COLLATE "C" NOT NULL,
    since          timestamptz NOT NULL,  -- of its row in carbon_voyages
    place          integer NOT NULL,
    year           integer NOT NULL,
    consumer       text NOT NULL,
    grade          text NOT NULL,
    lcv_mj_kg      double precision,
    co2_t_per_t    double precision,
    wtt_g_mj       double precision,
    stated         boolean NOT NULL,  -- by the readings; else the grade is the fleet file's
    provisional    boolean NOT NULL,
    ets_low        double precision NOT NULL,
    ets_high       double precision NOT NULL,
    fueleu_low     double precision NOT NULL,
    fueleu_high    double precision NOT NULL,
    carbon_price   double precision NOT NULL,
    fuel_t         double precision NOT NULL,
    less_t         double precision NOT NULL,
    more_t         double precision NOT NULL,
    fouling_t      double precision NOT NULL,
    fouling_low_t  double precision NOT NULL,
    fouling_high_t double precision NOT NULL,
    PRIMARY KEY (ship, since, place)
);

CREATE TABLE carbon_years (
    ship                            text COLLATE "C" NOT NULL,
    year                            integer NOT NULL,
    eu_allowances_t                 double precision,
    fueleu_intensity_g_mj           double precision,
    fueleu_balance_t                double precision,
    fueleu_penalty_eur              double precision,
    eu_allowances_low_t             double precision,
    eu_allowances_high_t            double precision,
    eu_cost                         double precision,
    eu_cost_low                     double precision,
    eu_cost_high                    double precision,
    eu_allowances_clean_t           double precision,
    eu_allowances_clean_low_t       double precision,
    eu_allowances_clean_high_t      double precision,
    fouling_allowances_t            double precision,
    fouling_allowances_low_t        double precision,
    fouling_allowances_high_t       double precision,
    fueleu_target_g_mj              double precision,
    fueleu_energy_gj                double precision,
    fueleu_intensity_low_g_mj       double precision,
    fueleu_intensity_high_g_mj      double precision,
    fueleu_balance_low_t            double precision,
    fueleu_balance_high_t           double precision,
    fueleu_penalty_low_eur          double precision,
    fueleu_penalty_high_eur         double precision,
    fueleu_pool_cost                double precision,
    fueleu_intensity_clean_g_mj     double precision,
    fueleu_balance_clean_t          double precision,
    fueleu_balance_clean_low_t      double precision,
    fueleu_balance_clean_high_t     double precision,
    fueleu_penalty_clean_eur        double precision,
    fueleu_penalty_clean_low_eur    double precision,
    fueleu_penalty_clean_high_eur   double precision,
    fueleu_intensity_allocated_g_mj double precision,
    fueleu_balance_allocated_t      double precision,
    fueleu_penalty_allocated_eur    double precision,
    distance_nm                     double precision,
    fuel_t                          double precision,
    co2_t                           double precision,
    last_day                        date NOT NULL,
    coverage_pct                    double precision NOT NULL,
    unknown_scope_pct               double precision,
    currency                        text NOT NULL,
    note                            text NOT NULL,
    PRIMARY KEY (ship, year)
);

CREATE TABLE charter_passages (
    ship                            text COLLATE "C" NOT NULL,
    departed_at                     timestamptz NOT NULL,
    hours_lost                      double precision,
    over_consumption_t              double precision,
    claim                           double precision,
    currency                        text NOT NULL,
    result                          text NOT NULL,
    finding                         text NOT NULL,
    last_seen_at                    timestamptz NOT NULL,
    under_way                       boolean NOT NULL,
    charter_from                    date NOT NULL,
    charter_name                    text,
    loading                         text,
    draught_m                       double precision,
    warranted_speed_kn              double precision,
    warranted_fuel_t_per_day        double precision,
    includes_auxiliaries            boolean NOT NULL,
    about_speed_kn                  double precision NOT NULL,
    about_fuel_pct                  double precision NOT NULL,
    distance_nm                     double precision NOT NULL,
    hours                           double precision NOT NULL,
    good_weather_hours              double precision NOT NULL,
    good_weather_speed_kn           double precision,
    good_weather_fuel_t_per_day     double precision,
    needed_hours                    double precision,
    allowed_hours                   double precision,
    gain_below_hours                double precision,
    needed_fuel_t                   double precision,
    allowed_fuel_t                  double precision,
    saving_below_t                  double precision,
    hire_per_day                    double precision,
    fuel_price_per_t                double precision NOT NULL,
    time_value                      double precision,
    fuel_value                      double precision,
    fouling_fuel_pct                double precision,
    fouling_fuel_low_pct            double precision,
    fouling_fuel_high_pct           double precision,
    claim_from_fouling              double precision,
    claim_from_fouling_low          double precision,
    claim_from_fouling_high         double precision,
    moderate_sea_wave_m             double precision,
    moderate_sea_hours              double precision,
    moderate_sea_hours_lost         double precision,
    moderate_sea_over_consumption_t double precision,
    moderate_sea_claim              double precision,
    good_weather_terms              text NOT NULL,
    weather_source                  text,
    note                            text NOT NULL,
    PRIMARY KEY (ship, departed_at, charter_from)
);

CREATE TABLE charter_periods (
    ship                 text COLLATE "C" NOT NULL,
    departed_at          timestamptz NOT NULL,
    since                timestamptz NOT NULL,
    until                timestamptz NOT NULL,
    counted              boolean NOT NULL,
    reason               text NOT NULL,
    warranted            boolean NOT NULL,
    hours                double precision NOT NULL,
    distance_nm          double precision,
    speed_kn             double precision,
    fuel_t               double precision,
    wind_kn              double precision,
    wave_height_m        double precision,
    following_current_kn double precision,
    wind_source          text,
    wave_source          text,
    current_source       text,
    charter_from         date NOT NULL,
    PRIMARY KEY (ship, departed_at, charter_from, since)
);
