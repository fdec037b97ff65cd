-- Operator classes of point. The strategy numbers are those of src/classes/point.rs and plane.rs.

CREATE FUNCTION nirtree_point_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_point_support(internal) IS 'index support for point';

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar', 'ertree'] LOOP EXECUTE pg_catalog.format($sql$
    CREATE OPERATOR CLASS point_ops DEFAULT FOR TYPE point USING %1$I AS
        OPERATOR 1 << (point, point),
        OPERATOR 3 && (point, box),
        OPERATOR 5 >> (point, point),
        OPERATOR 6 ~= (point, point),
        OPERATOR 10 <<| (point, point),
        OPERATOR 11 |>> (point, point),
        OPERATOR 15 <-> (point, point) FOR ORDER BY pg_catalog.float_ops,
        OPERATOR 28 <@ (point, box),
        OPERATOR 29 <^ (point, point),
        OPERATOR 30 >^ (point, point),
        OPERATOR 48 <@ (point, polygon),
        OPERATOR 68 <@ (point, circle),
        FUNCTION 1 nirtree_point_support(internal);
    COMMENT ON OPERATOR CLASS point_ops USING %1$I IS 'indexes point';
    COMMENT ON OPERATOR FAMILY point_ops USING %1$I IS 'indexes point';
$sql$, method); END LOOP; END $$;
