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

CREATE FUNCTION nirtree_range_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_range_support(internal) IS 'index support for ranges and multiranges';

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar'] LOOP EXECUTE pg_catalog.format($sql$
    CREATE OPERATOR CLASS range_ops DEFAULT FOR TYPE anyrange USING %1$I AS
        OPERATOR 1 << (anyrange, anyrange),
        OPERATOR 2 &< (anyrange, anyrange),
        OPERATOR 3 && (anyrange, anyrange),
        OPERATOR 4 &> (anyrange, anyrange),
        OPERATOR 5 >> (anyrange, anyrange),
        OPERATOR 6 -|- (anyrange, anyrange),
        OPERATOR 7 @> (anyrange, anyrange),
        OPERATOR 8 <@ (anyrange, anyrange),
        OPERATOR 9 = (anyrange, anyrange),
        OPERATOR 10 <> (anyrange, anyrange),
        OPERATOR 11 @> (anyrange, anyelement),
        OPERATOR 21 << (anyrange, anymultirange),
        OPERATOR 22 &< (anyrange, anymultirange),
        OPERATOR 23 && (anyrange, anymultirange),
        OPERATOR 24 &> (anyrange, anymultirange),
        OPERATOR 25 >> (anyrange, anymultirange),
        OPERATOR 26 -|- (anyrange, anymultirange),
        OPERATOR 27 @> (anyrange, anymultirange),
        OPERATOR 28 <@ (anyrange, anymultirange),
        FUNCTION 1 nirtree_range_support(internal);
    COMMENT ON OPERATOR CLASS range_ops USING %1$I IS 'indexes ranges';
    COMMENT ON OPERATOR FAMILY range_ops USING %1$I IS 'indexes ranges';

    CREATE OPERATOR CLASS multirange_ops DEFAULT FOR TYPE anymultirange USING %1$I AS
        OPERATOR 1 << (anymultirange, anyrange),
        OPERATOR 2 &< (anymultirange, anyrange),
        OPERATOR 3 && (anymultirange, anyrange),
        OPERATOR 4 &> (anymultirange, anyrange),
        OPERATOR 5 >> (anymultirange, anyrange),
        OPERATOR 6 -|- (anymultirange, anyrange),
        OPERATOR 7 @> (anymultirange, anyrange),
        OPERATOR 8 <@ (anymultirange, anyrange),
        OPERATOR 11 @> (anymultirange, anyelement),
        OPERATOR 21 << (anymultirange, anymultirange),
        OPERATOR 22 &< (anymultirange, anymultirange),
        OPERATOR 23 && (anymultirange, anymultirange),
        OPERATOR 24 &> (anymultirange, anymultirange),
        OPERATOR 25 >> (anymultirange, anymultirange),
        OPERATOR 26 -|- (anymultirange, anymultirange),
        OPERATOR 27 @> (anymultirange, anymultirange),
        OPERATOR 28 <@ (anymultirange, anymultirange),
        OPERATOR 29 = (anymultirange, anymultirange),
        OPERATOR 30 <> (anymultirange, anymultirange),
        FUNCTION 1 nirtree_range_support(internal);
    COMMENT ON OPERATOR CLASS multirange_ops USING %1$I IS 'indexes multiranges';
    COMMENT ON OPERATOR FAMILY multirange_ops USING %1$I IS 'indexes multiranges';
$sql$, method); END LOOP; END $$;

CREATE FUNCTION nirtree_uuid_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_uuid_support(internal) IS 'index support for uuid';

CREATE FUNCTION nirtree_text_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_text_support(internal) IS 'index support for text and varchar';

CREATE FUNCTION nirtree_enum_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_enum_support(internal) IS 'index support for enums';

CREATE FUNCTION nirtree_bool_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_bool_support(internal) IS 'index support for bool';

CREATE FUNCTION nirtree_numeric_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_numeric_support(internal) IS 'index support for numeric';

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar'] LOOP EXECUTE pg_catalog.format($sql$
    CREATE OPERATOR CLASS uuid_ops DEFAULT FOR TYPE uuid USING %1$I AS
        OPERATOR 3 = (uuid, uuid),
        OPERATOR 6 <> (uuid, uuid),
        FUNCTION 1 nirtree_uuid_support(internal);
    COMMENT ON OPERATOR CLASS uuid_ops USING %1$I IS 'indexes uuid';
    COMMENT ON OPERATOR FAMILY uuid_ops USING %1$I IS 'indexes uuid';

    CREATE OPERATOR CLASS text_ops DEFAULT FOR TYPE text USING %1$I AS
        OPERATOR 3 = (text, text),
        OPERATOR 6 <> (text, text),
        FUNCTION 1 nirtree_text_support(internal);
    COMMENT ON OPERATOR CLASS text_ops USING %1$I IS 'indexes text and varchar';
    COMMENT ON OPERATOR FAMILY text_ops USING %1$I IS 'indexes text and varchar';

    CREATE OPERATOR CLASS enum_ops DEFAULT FOR TYPE anyenum USING %1$I AS
        OPERATOR 3 = (anyenum, anyenum),
        OPERATOR 6 <> (anyenum, anyenum),
        FUNCTION 1 nirtree_enum_support(internal);
    COMMENT ON OPERATOR CLASS enum_ops USING %1$I IS 'indexes enums';
    COMMENT ON OPERATOR FAMILY enum_ops USING %1$I IS 'indexes enums';

    CREATE OPERATOR CLASS bool_ops DEFAULT FOR TYPE bool USING %1$I AS
        OPERATOR 1 < (bool, bool),
        OPERATOR 2 <= (bool, bool),
        OPERATOR 3 = (bool, bool),
        OPERATOR 4 >= (bool, bool),
        OPERATOR 5 > (bool, bool),
        OPERATOR 6 <> (bool, bool),
        FUNCTION 1 nirtree_bool_support(internal);
    COMMENT ON OPERATOR CLASS bool_ops USING %1$I IS 'indexes bool';
    COMMENT ON OPERATOR FAMILY bool_ops USING %1$I IS 'indexes bool';

    CREATE OPERATOR CLASS numeric_ops DEFAULT FOR TYPE numeric USING %1$I AS
        OPERATOR 1 < (numeric, numeric),
        OPERATOR 2 <= (numeric, numeric),
        OPERATOR 3 = (numeric, numeric),
        OPERATOR 4 >= (numeric, numeric),
        OPERATOR 5 > (numeric, numeric),
        OPERATOR 6 <> (numeric, numeric),
        FUNCTION 1 nirtree_numeric_support(internal);
    COMMENT ON OPERATOR CLASS numeric_ops USING %1$I IS 'indexes numeric';
    COMMENT ON OPERATOR FAMILY numeric_ops USING %1$I IS 'indexes numeric';
$sql$, method); END LOOP; END $$;

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar'] LOOP EXECUTE pg_catalog.format($sql$
    ALTER OPERATOR FAMILY integer_ops USING %1$I ADD
        OPERATOR 6 <> (int2, int2),
        OPERATOR 16 <> (int2, int4),
        OPERATOR 26 <> (int2, int8),
        OPERATOR 6 <> (int4, int2),
        OPERATOR 16 <> (int4, int4),
        OPERATOR 26 <> (int4, int8),
        OPERATOR 6 <> (int8, int2),
        OPERATOR 16 <> (int8, int4),
        OPERATOR 26 <> (int8, int8);

    ALTER OPERATOR FAMILY float_ops USING %1$I ADD
        OPERATOR 6 <> (float4, float4),
        OPERATOR 16 <> (float4, float8),
        OPERATOR 6 <> (float8, float4),
        OPERATOR 16 <> (float8, float8);

    ALTER OPERATOR FAMILY datetime_ops USING %1$I ADD
        OPERATOR 6 <> (date, date),
        OPERATOR 16 <> (date, timestamp),
        OPERATOR 26 <> (date, timestamptz),
        OPERATOR 6 <> (timestamp, date),
        OPERATOR 16 <> (timestamp, timestamp),
        OPERATOR 26 <> (timestamp, timestamptz),
        OPERATOR 6 <> (timestamptz, date),
        OPERATOR 16 <> (timestamptz, timestamp),
        OPERATOR 26 <> (timestamptz, timestamptz);
$sql$, method); END LOOP; END $$;

CREATE FUNCTION nirtree_extent(index regclass) RETURNS ndbox
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION nirtree_extent(regclass) IS 'the box of the first spatial column of an index';

CREATE FUNCTION nirtree_switch(target regclass DEFAULT NULL, method name DEFAULT 'nirtree')
    RETURNS TABLE (index regclass, statement text, note text)
    AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL RESTRICTED ROWS 20;
COMMENT ON FUNCTION nirtree_switch(regclass, name) IS 'the statements that move indexes to another method';
