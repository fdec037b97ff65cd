-- The operators that the planner puts in place of ST_Intersects and its kin. The strategy numbers
-- are those of src/classes/postgis/exact.rs.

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
