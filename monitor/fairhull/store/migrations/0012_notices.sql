-- The last thing that each recipient was told of each alert. It is no result, so a recalculation leaves it alone.
CREATE TABLE notices (
    recipient  text COLLATE "C" NOT NULL,  -- a digest, since a URL holds secrets
    ship       text COLLATE "C" NOT NULL,
    kind       text NOT NULL,
    sensor     text NOT NULL,  -- the alert's subject, for the kinds of which several can be open; else empty
    raised_at  timestamptz NOT NULL,  -- as told
    cleared_at timestamptz,  -- as told; null until the clearing is sent
    true_until timestamptz NOT NULL,  -- the end of the ship's data when what was told was last seen to hold
    sent_at    timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (recipient, ship, kind, sensor)
);

-- When history was last loaded or changed, by the server's clock. Notices wait until that has ended.
ALTER TABLE ships ADD history_changed_at timestamptz;
