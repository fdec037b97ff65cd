-- Operator classes of circle. The strategy numbers are those of src/classes/plane.rs.

CREATE FUNCTION nirtree_circle_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_circle_support(internal) IS 'index support for circle';

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar'] LOOP EXECUTE pg_catalog.format($sql$
    CREATE OPERATOR CLASS circle_ops DEFAULT FOR TYPE circle USING %1$I AS
        OPERATOR 1 << (circle, circle),
        OPERATOR 2 &< (circle, circle),
        OPERATOR 3 && (circle, circle),
        OPERATOR 4 &> (circle, circle),
        OPERATOR 5 >> (circle, circle),
        OPERATOR 6 ~= (circle, circle),
        OPERATOR 7 @> (circle, circle),
        OPERATOR 8 <@ (circle, circle),
        OPERATOR 9 &<| (circle, circle),
        OPERATOR 10 <<| (circle, circle),
        OPERATOR 11 |>> (circle, circle),
        OPERATOR 12 |&> (circle, circle),
        OPERATOR 15 <-> (circle, point) FOR ORDER BY pg_catalog.float_ops,
        FUNCTION 1 nirtree_circle_support(internal);
    COMMENT ON OPERATOR CLASS circle_ops USING %1$I IS 'indexes circle';
    COMMENT ON OPERATOR FAMILY circle_ops USING %1$I IS 'indexes circle';
$sql$, method); END LOOP; END $$;
