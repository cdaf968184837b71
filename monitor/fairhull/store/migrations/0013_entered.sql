-- What people enter: the details of events, and fuel by consumer and grade.

ALTER TABLE readings ADD fuels text;  -- JSON, in the one form that intake/fuels.py writes
ALTER TABLE samples ADD fuels text;
ALTER TABLE readings ADD off_passage_h double precision, ADD cargo_co2_t_per_day double precision;
ALTER TABLE samples ADD off_passage_h double precision, ADD cargo_co2_t_per_day double precision;
ALTER TABLE blocks ADD off_passage_h real, ADD cargo_co2_t_per_day real;
ALTER TABLE legs ADD rated_cargo_co2_t double precision;

ALTER TABLE event_entries
    ADD zone text COLLATE "C" NOT NULL DEFAULT '',  -- empty for the whole hull
    ADD until timestamptz,
    ADD coating text,
    ADD port text,
    ADD cargo boolean,
    ADD fouling_rating double precision,
    ADD cover_pct double precision,
    ADD imo_rating integer,
    ADD digest text COLLATE "C" NOT NULL DEFAULT '',  -- stands for the seven above in the key; empty if all are null
    DROP CONSTRAINT event_entries_pkey,
    ADD PRIMARY KEY (ship, time, kind, entered_at, withdrawn, sensor, cost, note, zone, digest);
