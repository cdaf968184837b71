-- When to clean, what past work saved, and what a ship can promise. The views explain the columns.

ALTER TABLE daily
    ADD used_speed_kn double precision,
    ADD used_draught_m double precision,
    ADD power_over_fuel_pct double precision,
    ADD fuel_per_excess_t_per_day double precision;

-- One row for each ship with a daily row. It is replaced whenever her days are, so its small tables are kept whole.
CREATE TABLE plans (
    ship               text COLLATE "C" PRIMARY KEY,
    day                date NOT NULL,
    advice             text NOT NULL,
    clean_from         date,
    clean_until        date,
    saving             double precision,
    saving_low         double precision,
    saving_high        double precision,
    best_day           date,
    cleanings          integer,
    saving_if_now      double precision,
    dry_dock_on        date NOT NULL,
    dry_dock_assumed   boolean NOT NULL,
    share_removed      double precision NOT NULL,
    regrowth           double precision NOT NULL,
    cleanings_measured integer NOT NULL,
    reason             text NOT NULL,
    assumptions        text NOT NULL,
    -- Arrays of rows, each an array of numbers in the order of the views' columns.
    forecast           json NOT NULL,
    promises           json NOT NULL,
    calm_points        json NOT NULL
);

CREATE TABLE event_savings (
    ship             text COLLATE "C" NOT NULL,
    time             timestamptz NOT NULL,
    kind             text NOT NULL,
    source           text NOT NULL,
    saved_fuel_t     double precision NOT NULL,
    saved_co2_t      double precision NOT NULL,
    saved_money      double precision NOT NULL,
    saved_money_low  double precision NOT NULL,
    saved_money_high double precision NOT NULL,
    saved_until      date NOT NULL,
    stay_cost        double precision,
    broke_even_on    date,
    PRIMARY KEY (ship, time, kind, source)
);
