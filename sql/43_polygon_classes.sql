-- Operator classes of polygon. The strategy numbers are those of src/classes/plane.rs.

CREATE FUNCTION nirtree_polygon_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_polygon_support(internal) IS 'index support for polygon';

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar'] LOOP EXECUTE pg_catalog.format($sql$
    CREATE OPERATOR CLASS poly_ops DEFAULT FOR TYPE polygon USING %1$I AS
        OPERATOR 1 << (polygon, polygon),
        OPERATOR 2 &< (polygon, polygon),
        OPERATOR 3 && (polygon, polygon),
        OPERATOR 4 &> (polygon, polygon),
        OPERATOR 5 >> (polygon, polygon),
        OPERATOR 6 ~= (polygon, polygon),
        OPERATOR 7 @> (polygon, polygon),
        OPERATOR 8 <@ (polygon, polygon),
        OPERATOR 9 &<| (polygon, polygon),
        OPERATOR 10 <<| (polygon, polygon),
        OPERATOR 11 |>> (polygon, polygon),
        OPERATOR 12 |&> (polygon, polygon),
        OPERATOR 15 <-> (polygon, point) FOR ORDER BY pg_catalog.float_ops,
        FUNCTION 1 nirtree_polygon_support(internal);
    COMMENT ON OPERATOR CLASS poly_ops USING %1$I IS 'indexes polygon';
    COMMENT ON OPERATOR FAMILY poly_ops USING %1$I IS 'indexes polygon';
$sql$, method); END LOOP; END $$;
