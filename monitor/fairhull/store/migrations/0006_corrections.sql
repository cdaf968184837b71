-- Corrections. Of one ship, stream and time, `readings` holds only the latest revision.

ALTER TABLE readings ADD revised_at timestamptz;  -- null for a first version

-- The periods that `fairhull forget` removed. Messages that were sent to Kafka before that are not stored again.
CREATE TABLE forgotten (
    ship         text COLLATE "C" NOT NULL,
    since        timestamptz NOT NULL,
    until        timestamptz NOT NULL,  -- inclusive
    forgotten_at timestamptz NOT NULL,
    PRIMARY KEY (forgotten_at, ship, since, until)
);
