-- When new data of each ship arrived, by the server's clock. It is no input and no result: only silence is judged by it.
CREATE TABLE deliveries (
    ship  text COLLATE "C" NOT NULL,
    since timestamptz NOT NULL,  -- a row is a spell of arrivals with no long pause in it
    until timestamptz NOT NULL,
    PRIMARY KEY (ship, since)
) WITH (fillfactor = 50);
