-- Operator classes of ranges and multiranges. The strategy numbers are those of src/classes/range.rs.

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
