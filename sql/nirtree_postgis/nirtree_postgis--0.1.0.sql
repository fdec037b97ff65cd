\echo Use "CREATE EXTENSION nirtree_postgis" to load this file. \quit

-- Operator classes of geometry. The operators and their numbers are those of PostGIS's
-- gist_geometry_ops_2d, which src/planner/postgis.rs relies on.

CREATE FUNCTION nirtree_geometry_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_geometry_support(internal) IS 'index support for geometry';

CREATE OPERATOR CLASS geometry_ops DEFAULT FOR TYPE geometry USING nirtree AS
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
COMMENT ON OPERATOR CLASS geometry_ops USING nirtree IS 'indexes geometry';
COMMENT ON OPERATOR FAMILY geometry_ops USING nirtree IS 'indexes geometry';

CREATE OPERATOR CLASS geometry_ops DEFAULT FOR TYPE geometry USING rrstar AS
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
COMMENT ON OPERATOR CLASS geometry_ops USING rrstar IS 'indexes geometry';
COMMENT ON OPERATOR FAMILY geometry_ops USING rrstar IS 'indexes geometry';

-- These classes of geography exist to refuse it, with an error that says what to do instead.

CREATE FUNCTION nirtree_geography_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_geography_support(internal) IS 'refuses to index geography';

CREATE OPERATOR CLASS geography_ops DEFAULT FOR TYPE geography USING nirtree AS
    OPERATOR 3 && (geography, geography),
    FUNCTION 1 nirtree_geography_support(internal);
COMMENT ON OPERATOR CLASS geography_ops USING nirtree IS 'refuses to index geography';
COMMENT ON OPERATOR FAMILY geography_ops USING nirtree IS 'refuses to index geography';

CREATE OPERATOR CLASS geography_ops DEFAULT FOR TYPE geography USING rrstar AS
    OPERATOR 3 && (geography, geography),
    FUNCTION 1 nirtree_geography_support(internal);
COMMENT ON OPERATOR CLASS geography_ops USING rrstar IS 'refuses to index geography';
COMMENT ON OPERATOR FAMILY geography_ops USING rrstar IS 'refuses to index geography';
