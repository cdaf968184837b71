-- Legs are stored in tonnes, and are priced afterwards in the same transaction.
ALTER TABLE legs ALTER price_per_t DROP NOT NULL;

-- A plan's small tables, as arrays of objects whose keys the views name. The three old columns are no longer written.
ALTER TABLE plans
    ALTER forecast DROP NOT NULL,
    ALTER promises DROP NOT NULL,
    ALTER calm_points DROP NOT NULL,
    ADD forecast_days json,
    ADD speed_fuel_table json,
    ADD sister_points json;

-- The next step, and what the next cleaning alone saves. The view ship_plans explains the columns.
ALTER TABLE plans
    ADD next_step text,
    ADD next_saving double precision,
    ADD next_saving_low double precision,
    ADD next_saving_high double precision,
    ADD next_saving_until date,
    ADD inspection_worth double precision,
    ADD lasting_excess_pct double precision,
    ADD cleanings_per_year double precision;

-- What is said of each ship that has data. verdict.py decides it, and explains the columns.
CREATE TABLE verdicts (
    ship                      text COLLATE "C" PRIMARY KEY,
    day                       date,  -- the daily row that it rests on
    finding                   text NOT NULL,
    verdict                   text NOT NULL,
    sentence                  text NOT NULL,
    hull_tone                 text NOT NULL,
    is_fouled                 boolean NOT NULL,
    shows_cost_this_year      boolean NOT NULL,
    shows_cost_since_cleaning boolean NOT NULL,
    reference                 text,
    change_since              date,
    reference_words           text,
    reference_note            text,
    sensor_alerts             text[] NOT NULL,
    alert_cautions            text[] NOT NULL,
    cautions                  text[] NOT NULL,
    basis_sentence            text,
    cost_sentence             text,
    advice_title              text NOT NULL,
    advice_words              text NOT NULL,
    advice_sentence           text,
    advice_note               text,
    saving_words              text,
    long_plan_sentence        text
);
