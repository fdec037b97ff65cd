\echo Use "ALTER EXTENSION nirtree_postgis UPDATE" to load this file. \quit

COMMENT ON FUNCTION nirtree_geography_support(internal) IS 'index support for geography';

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar'] LOOP EXECUTE pg_catalog.format($sql$
    ALTER OPERATOR CLASS geometry_ops USING %1$I RENAME TO gist_geometry_ops_2d;
    CREATE OPERATOR CLASS geometry_ops FOR TYPE geometry USING %1$I FAMILY geometry_ops AS STORAGE geometry;
    COMMENT ON OPERATOR CLASS geometry_ops USING %1$I IS 'another name for gist_geometry_ops_2d';
    ALTER OPERATOR CLASS geography_ops USING %1$I RENAME TO gist_geography_ops;
    ALTER OPERATOR FAMILY geography_ops USING %1$I ADD
        OPERATOR 13 <-> (geography, geography) FOR ORDER BY pg_catalog.float_ops;
    COMMENT ON OPERATOR CLASS gist_geography_ops USING %1$I IS 'indexes geography';
    COMMENT ON OPERATOR FAMILY geography_ops USING %1$I IS 'indexes geography';
    CREATE OPERATOR CLASS geography_ops FOR TYPE geography USING %1$I FAMILY geography_ops AS STORAGE geography;
    COMMENT ON OPERATOR CLASS geography_ops USING %1$I IS 'another name for gist_geography_ops';
$sql$, method); END LOOP; END $$;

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

CREATE TYPE nirtree_vicinity AS (shape geometry, distance float8);
COMMENT ON TYPE nirtree_vicinity IS 'arguments of ST_DWithin other than the indexed column';
CREATE TYPE nirtree_geodetic_vicinity AS (shape geography, distance float8, use_spheroid bool);
COMMENT ON TYPE nirtree_geodetic_vicinity IS 'arguments of ST_DWithin other than the indexed column';

DO $$ DECLARE made record; BEGIN
FOR made IN
    SELECT 'nirtree_' || pg_catalog.lower(name) || variant || suffix AS function, family, type, argument,
        pg_catalog.format(symbol_pattern, symbol) AS symbol,
        40 + 2 * number + side AS strategy, 'ST_' || name || sides AS meaning
    FROM (VALUES
        ('geometry_ops', 'geometry', 0, 'Intersects', '', '&&', 'geometry'),
        ('geometry_ops', 'geometry', 1, 'Contains', '', '~', 'geometry'),
        ('geometry_ops', 'geometry', 2, 'ContainsProperly', '', '~~', 'geometry'),
        ('geometry_ops', 'geometry', 3, 'Covers', '', '~=', 'geometry'),
        ('geometry_ops', 'geometry', 4, 'Within', '', '@', 'geometry'),
        ('geometry_ops', 'geometry', 5, 'CoveredBy', '', '@=', 'geometry'),
        ('geometry_ops', 'geometry', 6, 'DWithin', '', '<->', 'nirtree_vicinity'),
        ('geography_ops', 'geography', 0, 'Intersects', '', '&&', 'geography'),
        ('geography_ops', 'geography', 3, 'Covers', '', '~=', 'geography'),
        ('geography_ops', 'geography', 5, 'CoveredBy', '', '@=', 'geography'),
        ('geography_ops', 'geography', 7, 'DWithin', '_geodetic', '<->', 'nirtree_geodetic_vicinity'),
        ('gist_geometry_ops_nd', 'geometry', 8, '3DIntersects', '', '&&&', 'geometry'),
        ('gist_geometry_ops_nd', 'geometry', 9, '3DDWithin', '', '<<->>', 'nirtree_vicinity'),
        ('gist_geometry_ops_nd', 'geometry', 10, '3DDFullyWithin', '', '<<=>>', 'nirtree_vicinity')
    ) AS predicates (family, type, number, name, variant, symbol, argument), (VALUES
        (0, '', '#%s', '(left, right)'),
        (1, '_reversed', '%s#', '(right, left)')
    ) AS orders (side, suffix, symbol_pattern, sides)
LOOP EXECUTE pg_catalog.format($sql$
    CREATE FUNCTION %1$I(%6$I, %2$I) RETURNS bool
        AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
    COMMENT ON FUNCTION %1$I(%6$I, %2$I) IS 'implementation of %3$s';
    CREATE OPERATOR %3$s (
        FUNCTION = %1$I, LEFTARG = %6$I, RIGHTARG = %2$I,
        RESTRICT = pg_catalog.contsel, JOIN = pg_catalog.contjoinsel);
    COMMENT ON OPERATOR %3$s (%6$I, %2$I) IS %5$L;
    ALTER OPERATOR FAMILY %7$I USING nirtree ADD OPERATOR %4$s %3$s (%6$I, %2$I);
    ALTER OPERATOR FAMILY %7$I USING rrstar ADD OPERATOR %4$s %3$s (%6$I, %2$I);
$sql$, made.function, made.argument, made.symbol, made.strategy, made.meaning, made.type, made.family);
END LOOP; END $$;
