-- More of what verdict.py decides. Its Verdict explains the columns.
ALTER TABLE verdicts
    ADD heading            text,
    ADD awaits_measurement boolean NOT NULL DEFAULT false,
    ADD range_note         text,
    ADD shows_payback      boolean NOT NULL DEFAULT false;
