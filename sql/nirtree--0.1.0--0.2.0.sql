\echo Use "ALTER EXTENSION nirtree UPDATE" to load this file. \quit

CREATE TYPE nd_ball AS (center ndpoint, radius float8);
COMMENT ON TYPE nd_ball IS 'last two arguments of nd_dwithin';

CREATE FUNCTION nd_within_ball(ndpoint, nd_ball) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_within_ball(ndpoint, nd_ball) IS 'implementation of #<->';

CREATE OPERATOR #<-> (
    FUNCTION = nd_within_ball, LEFTARG = ndpoint, RIGHTARG = nd_ball,
    RESTRICT = pg_catalog.contsel, JOIN = pg_catalog.contjoinsel);
COMMENT ON OPERATOR #<-> (ndpoint, nd_ball) IS 'nd_dwithin';

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar', 'ertree'] LOOP EXECUTE pg_catalog.format(
    'ALTER OPERATOR FAMILY ndpoint_ops USING %I ADD OPERATOR 48 #<-> (ndpoint, nd_ball)', method);
END LOOP; END $$;

CREATE FUNCTION nirtree_format(index regclass) RETURNS integer
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION nirtree_format(regclass) IS 'the version of the stored format of an index';
