-- Operator classes of geometry, with the operators and the name of PostGIS's gist_geometry_ops_nd.

CREATE FUNCTION nirtree_geometry_nd_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_geometry_nd_support(internal) IS 'index support for geometry with Z and M';

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar'] LOOP EXECUTE pg_catalog.format($sql$
    CREATE OPERATOR CLASS gist_geometry_ops_nd FOR TYPE geometry USING %1$I AS
        OPERATOR 3 &&& (geometry, geometry),
        OPERATOR 6 ~~= (geometry, geometry),
        OPERATOR 7 ~~ (geometry, geometry),
        OPERATOR 8 @@ (geometry, geometry),
        OPERATOR 13 <<->> (geometry, geometry) FOR ORDER BY pg_catalog.float_ops,
        OPERATOR 20 |=| (geometry, geometry) FOR ORDER BY pg_catalog.float_ops,
        FUNCTION 1 nirtree_geometry_nd_support(internal);
    COMMENT ON OPERATOR CLASS gist_geometry_ops_nd USING %1$I IS 'indexes geometry with Z and M';
    COMMENT ON OPERATOR FAMILY gist_geometry_ops_nd USING %1$I IS 'indexes geometry with Z and M';
$sql$, method); END LOOP; END $$;
