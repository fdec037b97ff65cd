-- These classes of geography exist to refuse it, with an error that says what to do instead.

CREATE FUNCTION nirtree_geography_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_geography_support(internal) IS 'refuses to index geography';

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar'] LOOP EXECUTE pg_catalog.format($sql$
    CREATE OPERATOR CLASS geography_ops DEFAULT FOR TYPE geography USING %1$I AS
        OPERATOR 3 && (geography, geography),
        FUNCTION 1 nirtree_geography_support(internal);
    COMMENT ON OPERATOR CLASS geography_ops USING %1$I IS 'refuses to index geography';
    COMMENT ON OPERATOR FAMILY geography_ops USING %1$I IS 'refuses to index geography';
$sql$, method); END LOOP; END $$;
