\echo Use "ALTER EXTENSION nirtree_postgis UPDATE" to load this file. \quit

CREATE TYPE nirtree_vicinity AS (shape geometry, distance float8);
COMMENT ON TYPE nirtree_vicinity IS 'arguments of ST_DWithin other than the indexed column';

DO $$ DECLARE made record; BEGIN
FOR made IN
    SELECT 'nirtree_' || pg_catalog.lower(name) || suffix AS function, argument,
        pg_catalog.format(symbol_pattern, symbol) AS symbol,
        40 + 2 * number + side AS strategy, 'ST_' || name || sides AS meaning
    FROM (VALUES
        (0, 'Intersects', '&&', 'geometry'),
        (1, 'Contains', '~', 'geometry'),
        (2, 'ContainsProperly', '~~', 'geometry'),
        (3, 'Covers', '~=', 'geometry'),
        (4, 'Within', '@', 'geometry'),
        (5, 'CoveredBy', '@=', 'geometry'),
        (6, 'DWithin', '<->', 'nirtree_vicinity')
    ) AS predicates (number, name, symbol, argument), (VALUES
        (0, '', '#%s', '(left, right)'),
        (1, '_reversed', '%s#', '(right, left)')
    ) AS orders (side, suffix, symbol_pattern, sides)
LOOP EXECUTE pg_catalog.format($sql$
    CREATE FUNCTION %1$I(geometry, %2$I) RETURNS bool
        AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
    COMMENT ON FUNCTION %1$I(geometry, %2$I) IS 'implementation of %3$s';
    CREATE OPERATOR %3$s (
        FUNCTION = %1$I, LEFTARG = geometry, RIGHTARG = %2$I,
        RESTRICT = pg_catalog.contsel, JOIN = pg_catalog.contjoinsel);
    COMMENT ON OPERATOR %3$s (geometry, %2$I) IS %5$L;
    ALTER OPERATOR FAMILY geometry_ops USING nirtree ADD OPERATOR %4$s %3$s (geometry, %2$I);
    ALTER OPERATOR FAMILY geometry_ops USING rrstar ADD OPERATOR %4$s %3$s (geometry, %2$I);
$sql$, made.function, made.argument, made.symbol, made.strategy, made.meaning);
END LOOP; END $$;
