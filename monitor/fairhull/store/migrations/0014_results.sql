-- Legs are stored in tonnes, and are priced afterwards in the same transaction.
ALTER TABLE legs ALTER price_per_t DROP NOT NULL;
