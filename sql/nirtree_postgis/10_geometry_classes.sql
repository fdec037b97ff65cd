-- Operator classes of geometry. The operators and their numbers are those of PostGIS's
-- gist_geometry_ops_2d, which src/planner/postgis.rs relies on. So is the default class's name, by
-- which tile servers find a spatial index.

CREATE FUNCTION nirtree_geometry_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_geometry_support(internal) IS 'index support for geometry';

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar'] LOOP EXECUTE pg_catalog.format($sql$
    CREATE OPERATOR FAMILY geometry_ops USING %1$I;
    CREATE OPERATOR CLASS gist_geometry_ops_2d DEFAULT FOR TYPE geometry USING %1$I FAMILY geometry_ops AS
        OPERATOR 1 << (geometry, geometry),
        OPERATOR 2 &< (geometry, geometry),
        OPERATOR 3 && (geometry, geometry),
        OPERATOR 4 &> (geometry, geometry),
        OPERATOR 5 >> (geometry, geometry),
        OPERATOR 6 ~= (geometry, geometry),
        OPERATOR 7 ~ (geometry, geometry),
        OPERATOR 8 @ (geometry, geometry),
        OPERATOR 9 &<| (geometry, geometry),
        OPERATOR 10 <<| (geometry, geometry),
        OPERATOR 11 |>> (geometry, geometry),
        OPERATOR 12 |&> (geometry, geometry),
        OPERATOR 13 <-> (geometry, geometry) FOR ORDER BY pg_catalog.float_ops,
        OPERATOR 14 <#> (geometry, geometry) FOR ORDER BY pg_catalog.float_ops,
        FUNCTION 1 nirtree_geometry_support(internal);
    COMMENT ON OPERATOR CLASS gist_geometry_ops_2d USING %1$I IS 'indexes geometry';
    CREATE OPERATOR CLASS geometry_ops FOR TYPE geometry USING %1$I FAMILY geometry_ops AS STORAGE geometry;
    COMMENT ON OPERATOR CLASS geometry_ops USING %1$I IS 'another name for gist_geometry_ops_2d';
    COMMENT ON OPERATOR FAMILY geometry_ops USING %1$I IS 'indexes geometry';
$sql$, method); END LOOP; END $$;
