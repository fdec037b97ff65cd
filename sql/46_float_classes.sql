-- Operator classes of floating-point numbers. The strategy numbers are those of
-- src/classes/comparison.rs and float.rs.

CREATE FUNCTION nirtree_float4_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_float4_support(internal) IS 'index support for float4';

CREATE FUNCTION nirtree_float8_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_float8_support(internal) IS 'index support for float8';

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar'] LOOP EXECUTE pg_catalog.format($sql$
    CREATE OPERATOR FAMILY float_ops USING %1$I;
    COMMENT ON OPERATOR FAMILY float_ops USING %1$I IS 'indexes floating-point numbers';

    CREATE OPERATOR CLASS float4_ops DEFAULT FOR TYPE float4 USING %1$I FAMILY float_ops AS
        OPERATOR 1 < (float4, float4),
        OPERATOR 2 <= (float4, float4),
        OPERATOR 3 = (float4, float4),
        OPERATOR 4 >= (float4, float4),
        OPERATOR 5 > (float4, float4),
        OPERATOR 11 < (float4, float8),
        OPERATOR 12 <= (float4, float8),
        OPERATOR 13 = (float4, float8),
        OPERATOR 14 >= (float4, float8),
        OPERATOR 15 > (float4, float8),
        FUNCTION 1 nirtree_float4_support(internal);
    COMMENT ON OPERATOR CLASS float4_ops USING %1$I IS 'indexes float4';

    CREATE OPERATOR CLASS float8_ops DEFAULT FOR TYPE float8 USING %1$I FAMILY float_ops AS
        OPERATOR 1 < (float8, float4),
        OPERATOR 2 <= (float8, float4),
        OPERATOR 3 = (float8, float4),
        OPERATOR 4 >= (float8, float4),
        OPERATOR 5 > (float8, float4),
        OPERATOR 11 < (float8, float8),
        OPERATOR 12 <= (float8, float8),
        OPERATOR 13 = (float8, float8),
        OPERATOR 14 >= (float8, float8),
        OPERATOR 15 > (float8, float8),
        FUNCTION 1 nirtree_float8_support(internal);
    COMMENT ON OPERATOR CLASS float8_ops USING %1$I IS 'indexes float8';
$sql$, method); END LOOP; END $$;
