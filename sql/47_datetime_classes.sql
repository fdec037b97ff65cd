-- Operator classes of dates and timestamps. The strategy numbers are those of
-- src/classes/comparison.rs and datetime.rs.

CREATE FUNCTION nirtree_date_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_date_support(internal) IS 'index support for date';

CREATE FUNCTION nirtree_timestamp_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_timestamp_support(internal) IS 'index support for timestamp';

CREATE FUNCTION nirtree_timestamptz_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_timestamptz_support(internal) IS 'index support for timestamptz';

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar'] LOOP EXECUTE pg_catalog.format($sql$
    CREATE OPERATOR FAMILY datetime_ops USING %1$I;
    COMMENT ON OPERATOR FAMILY datetime_ops USING %1$I IS 'indexes dates and timestamps';

    CREATE OPERATOR CLASS date_ops DEFAULT FOR TYPE date USING %1$I FAMILY datetime_ops AS
        OPERATOR 1 < (date, date),
        OPERATOR 2 <= (date, date),
        OPERATOR 3 = (date, date),
        OPERATOR 4 >= (date, date),
        OPERATOR 5 > (date, date),
        OPERATOR 11 < (date, timestamp),
        OPERATOR 12 <= (date, timestamp),
        OPERATOR 13 = (date, timestamp),
        OPERATOR 14 >= (date, timestamp),
        OPERATOR 15 > (date, timestamp),
        OPERATOR 21 < (date, timestamptz),
        OPERATOR 22 <= (date, timestamptz),
        OPERATOR 23 = (date, timestamptz),
        OPERATOR 24 >= (date, timestamptz),
        OPERATOR 25 > (date, timestamptz),
        FUNCTION 1 nirtree_date_support(internal);
    COMMENT ON OPERATOR CLASS date_ops USING %1$I IS 'indexes date';

    CREATE OPERATOR CLASS timestamp_ops DEFAULT FOR TYPE timestamp USING %1$I FAMILY datetime_ops AS
        OPERATOR 1 < (timestamp, date),
        OPERATOR 2 <= (timestamp, date),
        OPERATOR 3 = (timestamp, date),
        OPERATOR 4 >= (timestamp, date),
        OPERATOR 5 > (timestamp, date),
        OPERATOR 11 < (timestamp, timestamp),
        OPERATOR 12 <= (timestamp, timestamp),
        OPERATOR 13 = (timestamp, timestamp),
        OPERATOR 14 >= (timestamp, timestamp),
        OPERATOR 15 > (timestamp, timestamp),
        OPERATOR 21 < (timestamp, timestamptz),
        OPERATOR 22 <= (timestamp, timestamptz),
        OPERATOR 23 = (timestamp, timestamptz),
        OPERATOR 24 >= (timestamp, timestamptz),
        OPERATOR 25 > (timestamp, timestamptz),
        FUNCTION 1 nirtree_timestamp_support(internal);
    COMMENT ON OPERATOR CLASS timestamp_ops USING %1$I IS 'indexes timestamp';

    CREATE OPERATOR CLASS timestamptz_ops DEFAULT FOR TYPE timestamptz USING %1$I FAMILY datetime_ops AS
        OPERATOR 1 < (timestamptz, date),
        OPERATOR 2 <= (timestamptz, date),
        OPERATOR 3 = (timestamptz, date),
        OPERATOR 4 >= (timestamptz, date),
        OPERATOR 5 > (timestamptz, date),
        OPERATOR 11 < (timestamptz, timestamp),
        OPERATOR 12 <= (timestamptz, timestamp),
        OPERATOR 13 = (timestamptz, timestamp),
        OPERATOR 14 >= (timestamptz, timestamp),
        OPERATOR 15 > (timestamptz, timestamp),
        OPERATOR 21 < (timestamptz, timestamptz),
        OPERATOR 22 <= (timestamptz, timestamptz),
        OPERATOR 23 = (timestamptz, timestamptz),
        OPERATOR 24 >= (timestamptz, timestamptz),
        OPERATOR 25 > (timestamptz, timestamptz),
        FUNCTION 1 nirtree_timestamptz_support(internal);
    COMMENT ON OPERATOR CLASS timestamptz_ops USING %1$I IS 'indexes timestamptz';
$sql$, method); END LOOP; END $$;
