-- Files that were given to the page, from their arrival until their results stand. operations/uploads.py explains.

CREATE TABLE uploads (
    id             uuid PRIMARY KEY,
    files          text[] NOT NULL,  -- their names
    undoes         bigint,  -- a load, if the work is to take that back
    state          text NOT NULL,
    revision       integer NOT NULL DEFAULT 1,  -- it rises with all that a person does
    author         text NOT NULL,  -- who did the last of that
    changed_at     timestamptz NOT NULL DEFAULT now(),
    stored_at      timestamptz,  -- when it was told to store
    survey         text,  -- JSON, as text because the order of its keys matters
    findings       text,
    fleet_revision bigint,  -- of the ships with which the findings were made
    ships          text[] NOT NULL DEFAULT '{}',  -- those whose results it changes
    share_done     real NOT NULL DEFAULT 0,
    failure        text,
    claimed_until  timestamptz  -- a server is at work on it
);

-- Kept only until the rows are stored.
CREATE TABLE upload_pieces (
    upload uuid NOT NULL REFERENCES uploads ON DELETE CASCADE,
    file   integer NOT NULL,
    piece  integer NOT NULL,
    bytes  bytea NOT NULL,
    PRIMARY KEY (upload, file, piece)
);
ALTER TABLE upload_pieces ALTER bytes SET STORAGE EXTERNAL;  -- most are packed already

-- How the last table with these columns was read.
CREATE TABLE layouts (
    id            uuid PRIMARY KEY,  -- a digest of the columns
    remembered    text NOT NULL,  -- JSON
    load          uuid NOT NULL,
    remembered_at timestamptz NOT NULL DEFAULT now()
);
