-- What Fairhull needs to know of each ship. It is a result: questions.py decides it, and explains the columns.
CREATE TABLE questions (
    ship         text COLLATE "C" NOT NULL,
    topic        text NOT NULL,
    about        date NOT NULL,
    title        text NOT NULL,
    detail       text NOT NULL,
    settles      text NOT NULL,
    causes       text[] NOT NULL,
    event_on     date,
    at_stake     double precision,
    weight       double precision NOT NULL,
    is_set_aside boolean NOT NULL,
    PRIMARY KEY (ship, topic)
);

-- The questions to which someone has said that they do not know the answer.
CREATE TABLE questions_set_aside (
    ship     text COLLATE "C" NOT NULL,
    topic    text NOT NULL,
    about    date NOT NULL,
    data_day date,  -- the ship's last day of data at that time
    PRIMARY KEY (ship, topic)
);

-- Photographs and reports. They belong to the ship's inspection at this time, with all its zones.
CREATE TABLE attachments (
    ship       text COLLATE "C" NOT NULL,
    time       timestamptz NOT NULL,
    sha256     text NOT NULL,
    name       text NOT NULL,
    media_type text NOT NULL,
    content    bytea NOT NULL,
    PRIMARY KEY (ship, time, sha256)
);
ALTER TABLE attachments ALTER content SET STORAGE EXTERNAL;  -- it is compressed already
