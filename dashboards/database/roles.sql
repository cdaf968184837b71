-- Run by a superuser, with psql. Makes the database, its owner for the workers, and a reader for Grafana.
-- It can be run again: that completes a run that failed, and sets the passwords from the files.
\set ON_ERROR_STOP on
\set worker_password `cat "${SECRETS_DIR:-/run/secrets}/worker_password"`
\set reader_password `cat "${SECRETS_DIR:-/run/secrets}/reader_password"`

-- A `cat` that fails does not stop psql, and an empty password makes a role without one.
SELECT :'worker_password' = '' OR :'reader_password' = '' AS lacks_password \gset
\if :lacks_password
    DO $$ BEGIN
        RAISE 'worker_password or reader_password is missing or empty; set SECRETS_DIR to the folder that has both';
    END $$;
\endif

SELECT format('CREATE ROLE %I', name) FROM unnest('{fairhull,fairhull_reader}'::text[]) name
WHERE to_regrole(name) IS NULL \gexec
ALTER ROLE fairhull LOGIN PASSWORD :'worker_password';
ALTER ROLE fairhull_reader LOGIN PASSWORD :'reader_password';
ALTER ROLE fairhull_reader SET statement_timeout = '30s';
-- Compiling a query over the views takes far longer than running it.
ALTER ROLE fairhull_reader SET jit = off;

SELECT 'CREATE DATABASE fairhull OWNER fairhull' WHERE NOT EXISTS (SELECT FROM pg_database WHERE datname = 'fairhull') \gexec
REVOKE ALL ON DATABASE fairhull FROM PUBLIC;
GRANT CONNECT ON DATABASE fairhull TO fairhull_reader;

\connect fairhull
CREATE EXTENSION IF NOT EXISTS timescaledb;

-- Large objects are the one thing that a role without any privilege could still store.
REVOKE EXECUTE ON FUNCTION lo_creat, lo_create, lo_from_bytea FROM PUBLIC;

-- The workers make the views later, and default privileges cannot tell a view from a table.
CREATE OR REPLACE FUNCTION show_views_to_reader() RETURNS event_trigger LANGUAGE plpgsql AS $$
DECLARE
    view_name text;
BEGIN
    FOR view_name IN
        SELECT object_identity FROM pg_event_trigger_ddl_commands() WHERE object_type = 'view' AND schema_name = 'public'
    LOOP
        EXECUTE format('GRANT SELECT ON %s TO fairhull_reader', view_name);
    END LOOP;
END $$;

DROP EVENT TRIGGER IF EXISTS show_views_to_reader;
CREATE EVENT TRIGGER show_views_to_reader ON ddl_command_end WHEN TAG IN ('CREATE VIEW')
EXECUTE FUNCTION show_views_to_reader();
