-- Monthly reports as they were issued, and coatings and retrofits compared. docs/methods/decisions.md explains the columns.

-- Rows are only ever added. No result rests on them, and nothing is recalculated in them.
CREATE TABLE issued_reports (
    month     date NOT NULL,  -- its first day
    owner     text COLLATE "C" NOT NULL,  -- empty for the whole fleet
    version   integer NOT NULL,
    issued_at timestamptz NOT NULL,
    author    text NOT NULL,
    remark    text,
    figures   jsonb NOT NULL,  -- by ship, so that a later report can say what has changed
    digest    text NOT NULL,  -- of all that it says, without its version and date
    document  text NOT NULL,  -- HTML that needs no other file
    PRIMARY KEY (month, owner, version)
);

CREATE TABLE docking_cycles (
    ship      text COLLATE "C" NOT NULL,
    docked_on date NOT NULL,
    coating   text,
    cleanings integer NOT NULL,
    months    jsonb NOT NULL,  -- the excess power and its standard deviation in each month out of dock, as ratios
    PRIMARY KEY (ship, docked_on)
);

-- These two are of the whole fleet, and are made again whenever a row of docking_cycles changes.
CREATE TABLE coating_months (
    coating               text COLLATE "C" NOT NULL,
    month                 integer NOT NULL,
    ships                 integer NOT NULL,
    cycles                integer NOT NULL,
    excess_power_pct      double precision NOT NULL,
    excess_power_low_pct  double precision,
    excess_power_high_pct double precision,
    PRIMARY KEY (coating, month)
);

CREATE TABLE coating_pairs (
    coating            text COLLATE "C" NOT NULL,
    other_coating      text COLLATE "C" NOT NULL,
    result             text NOT NULL,
    months             integer NOT NULL,
    advantage_pct      double precision,
    advantage_low_pct  double precision,
    advantage_high_pct double precision,
    ships              integer NOT NULL,
    other_ships        integer NOT NULL,
    same_ships         boolean NOT NULL,
    sentence           text NOT NULL,
    PRIMARY KEY (coating, other_coating)
);

ALTER TABLE plans ADD retrofits json;  -- the view ship_retrofits names its keys
