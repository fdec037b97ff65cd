-- Operator classes of integers. The strategy numbers are those of
-- src/classes/comparison.rs and integer.rs.

CREATE FUNCTION nirtree_int2_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_int2_support(internal) IS 'index support for int2';

CREATE FUNCTION nirtree_int4_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_int4_support(internal) IS 'index support for int4';

CREATE FUNCTION nirtree_int8_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_int8_support(internal) IS 'index support for int8';

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar'] LOOP EXECUTE pg_catalog.format($sql$
    CREATE OPERATOR FAMILY integer_ops USING %1$I;
    COMMENT ON OPERATOR FAMILY integer_ops USING %1$I IS 'indexes integers';

    CREATE OPERATOR CLASS int2_ops DEFAULT FOR TYPE int2 USING %1$I FAMILY integer_ops AS
        OPERATOR 1 < (int2, int2),
        OPERATOR 2 <= (int2, int2),
        OPERATOR 3 = (int2, int2),
        OPERATOR 4 >= (int2, int2),
        OPERATOR 5 > (int2, int2),
        OPERATOR 11 < (int2, int4),
        OPERATOR 12 <= (int2, int4),
        OPERATOR 13 = (int2, int4),
        OPERATOR 14 >= (int2, int4),
        OPERATOR 15 > (int2, int4),
        OPERATOR 21 < (int2, int8),
        OPERATOR 22 <= (int2, int8),
        OPERATOR 23 = (int2, int8),
        OPERATOR 24 >= (int2, int8),
        OPERATOR 25 > (int2, int8),
        FUNCTION 1 nirtree_int2_support(internal);
    COMMENT ON OPERATOR CLASS int2_ops USING %1$I IS 'indexes int2';

    CREATE OPERATOR CLASS int4_ops DEFAULT FOR TYPE int4 USING %1$I FAMILY integer_ops AS
        OPERATOR 1 < (int4, int2),
        OPERATOR 2 <= (int4, int2),
        OPERATOR 3 = (int4, int2),
        OPERATOR 4 >= (int4, int2),
        OPERATOR 5 > (int4, int2),
        OPERATOR 11 < (int4, int4),
        OPERATOR 12 <= (int4, int4),
        OPERATOR 13 = (int4, int4),
        OPERATOR 14 >= (int4, int4),
        OPERATOR 15 > (int4, int4),
        OPERATOR 21 < (int4, int8),
        OPERATOR 22 <= (int4, int8),
        OPERATOR 23 = (int4, int8),
        OPERATOR 24 >= (int4, int8),
        OPERATOR 25 > (int4, int8),
        FUNCTION 1 nirtree_int4_support(internal);
    COMMENT ON OPERATOR CLASS int4_ops USING %1$I IS 'indexes int4';

    CREATE OPERATOR CLASS int8_ops DEFAULT FOR TYPE int8 USING %1$I FAMILY integer_ops AS
        OPERATOR 1 < (int8, int2),
        OPERATOR 2 <= (int8, int2),
        OPERATOR 3 = (int8, int2),
        OPERATOR 4 >= (int8, int2),
        OPERATOR 5 > (int8, int2),
        OPERATOR 11 < (int8, int4),
        OPERATOR 12 <= (int8, int4),
        OPERATOR 13 = (int8, int4),
        OPERATOR 14 >= (int8, int4),
        OPERATOR 15 > (int8, int4),
        OPERATOR 21 < (int8, int8),
        OPERATOR 22 <= (int8, int8),
        OPERATOR 23 = (int8, int8),
        OPERATOR 24 >= (int8, int8),
        OPERATOR 25 > (int8, int8),
        FUNCTION 1 nirtree_int8_support(internal);
    COMMENT ON OPERATOR CLASS int8_ops USING %1$I IS 'indexes int8';
$sql$, method); END LOOP; END $$;
