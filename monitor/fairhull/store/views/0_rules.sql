-- The core's formulas, for the views that apply them to each row. Their bodies come from Python: see rules.py.

CREATE OR REPLACE FUNCTION is_proven(low double precision) RETURNS boolean
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$ SELECT {{is_proven}} $$;

-- The estimate if it is proven. Otherwise it may be noise, and is withheld.
CREATE OR REPLACE FUNCTION proven(estimate double precision, low double precision) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$ SELECT CASE WHEN {{is_proven}} THEN estimate END $$;

-- A ship's power with a clean hull, from the model's power and its row of that day (or null).
CREATE OR REPLACE FUNCTION expected_power_kw(
    d daily,
    model_power_kw double precision,
    wind_power_kw double precision,
    wave_power_kw double precision,
    stw_kn double precision,
    draught_m double precision
) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$ SELECT model_power_kw * coalesce(exp({{calibration_gap}}), 1) $$;

-- What fouling adds to that power, as a share of it.
CREATE OR REPLACE FUNCTION excess_as_sailed(fouling_share double precision, excess_power_pct double precision)
RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$ SELECT CASE WHEN fouling_share IS NOT NULL THEN {{excess_as_sailed}} END $$;
