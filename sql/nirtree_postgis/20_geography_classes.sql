-- Operator classes of geography, with the operators and the name of PostGIS's gist_geography_ops.

CREATE FUNCTION nirtree_geography_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_geography_support(internal) IS 'index support for geography';

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar'] LOOP EXECUTE pg_catalog.format($sql$
    CREATE OPERATOR FAMILY geography_ops USING %1$I;
    CREATE OPERATOR CLASS gist_geography_ops DEFAULT FOR TYPE geography USING %1$I FAMILY geography_ops AS
        OPERATOR 3 && (geography, geography),
        FUNCTION 1 nirtree_geography_support(internal);
    ALTER OPERATOR FAMILY geography_ops USING %1$I ADD
        OPERATOR 13 <-> (geography, geography) FOR ORDER BY pg_catalog.float_ops;
    COMMENT ON OPERATOR CLASS gist_geography_ops USING %1$I IS 'indexes geography';
    COMMENT ON OPERATOR FAMILY geography_ops USING %1$I IS 'indexes geography';
    CREATE OPERATOR CLASS geography_ops FOR TYPE geography USING %1$I FAMILY geography_ops AS STORAGE geography;
    COMMENT ON OPERATOR CLASS geography_ops USING %1$I IS 'another name for gist_geography_ops';
$sql$, method); END LOOP; END $$;
