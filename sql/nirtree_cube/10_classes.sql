-- Operator classes of cube. The strategy numbers are those of src/classes/cube.rs.

CREATE FUNCTION nirtree_cube_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_cube_support(internal) IS 'index support for cube';

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar'] LOOP EXECUTE pg_catalog.format($sql$
    CREATE OPERATOR CLASS cube_ops DEFAULT FOR TYPE cube USING %1$I AS
        OPERATOR 3 && (cube, cube),
        OPERATOR 6 = (cube, cube),
        OPERATOR 7 @> (cube, cube),
        OPERATOR 8 <@ (cube, cube),
        OPERATOR 15 ~> (cube, integer) FOR ORDER BY pg_catalog.float_ops,
        OPERATOR 16 <#> (cube, cube) FOR ORDER BY pg_catalog.float_ops,
        OPERATOR 17 <-> (cube, cube) FOR ORDER BY pg_catalog.float_ops,
        OPERATOR 18 <=> (cube, cube) FOR ORDER BY pg_catalog.float_ops,
        FUNCTION 1 nirtree_cube_support(internal);
    COMMENT ON OPERATOR CLASS cube_ops USING %1$I IS 'indexes cube';
    COMMENT ON OPERATOR FAMILY cube_ops USING %1$I IS 'indexes cube';
$sql$, method); END LOOP; END $$;
