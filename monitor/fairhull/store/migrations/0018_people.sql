-- Who may use the page. No view reads these tables, so neither Grafana's role nor an export can see them.

CREATE TABLE accounts (
    name          text COLLATE "C" PRIMARY KEY,
    role          text NOT NULL CHECK (role IN ('viewer', 'editor', 'admin')),
    password_hash text NOT NULL,  -- Argon2id, with its salt and costs
    added_at      timestamptz NOT NULL DEFAULT now(),
    signed_in_at  timestamptz
);

-- A secret is 256 random bits, so a plain SHA-256 hides it. Its id is the start of that digest.
CREATE TABLE tokens (
    digest  text COLLATE "C" PRIMARY KEY,
    account text COLLATE "C" NOT NULL REFERENCES accounts ON DELETE CASCADE,
    role    text NOT NULL CHECK (role IN ('viewer', 'editor')),  -- it never counts for more than the account's
    label   text NOT NULL,
    made_at timestamptz NOT NULL DEFAULT now(),
    used_at timestamptz
);

CREATE TABLE sessions (
    digest  text COLLATE "C" PRIMARY KEY,
    account text COLLATE "C" NOT NULL REFERENCES accounts ON DELETE CASCADE,
    label   text NOT NULL,  -- the browser
    made_at timestamptz NOT NULL DEFAULT now(),
    used_at timestamptz NOT NULL DEFAULT now()
);
