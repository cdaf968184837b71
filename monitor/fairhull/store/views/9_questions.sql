-- What Fairhull needs to know, most valuable first. questions.py decides every row.
CREATE OR REPLACE VIEW fleet_questions AS
SELECT
    row_number() OVER (ORDER BY is_set_aside, array_position({{topics}}::text[], topic), weight DESC, ship)::integer AS rank,
    ship, f.name, topic, about, title, detail, settles, at_stake, f.currency, is_set_aside, event_on,
    array_to_string(causes, ' ') COLLATE "default" AS causes, f.recomputing
FROM questions JOIN fleet f USING (ship)
WHERE f.left_fleet IS NULL;
