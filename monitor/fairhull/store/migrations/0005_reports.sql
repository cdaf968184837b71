-- Readings that are means over a period, the whole ship's CO2, shaft generators, and more about each event.

ALTER TABLE readings ADD period_h double precision, ADD co2_t_per_day double precision, ADD shaft_generator_kw double precision;
ALTER TABLE samples ADD period_h double precision, ADD co2_t_per_day double precision, ADD shaft_generator_kw double precision;
ALTER TABLE blocks ADD period_h real, ADD co2_t_per_day real, ADD shaft_generator_kw real;

-- All three are in the key, so that entries which differ only in them are all kept, whichever came first.
ALTER TABLE event_entries
    ADD sensor text COLLATE "C" NOT NULL DEFAULT '',  -- empty if the entry did not say
    ADD cost double precision NOT NULL DEFAULT '-infinity',  -- -infinity if the entry did not say
    ADD note text COLLATE "C" NOT NULL DEFAULT '',
    DROP CONSTRAINT event_entries_pkey,
    ADD PRIMARY KEY (ship, time, kind, entered_at, withdrawn, sensor, cost, note);
