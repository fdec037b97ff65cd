-- Operator classes of box. The strategy numbers are those of src/classes/boxes.rs and plane.rs.

CREATE FUNCTION nirtree_box_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_box_support(internal) IS 'index support for box';

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar'] LOOP EXECUTE pg_catalog.format($sql$
    CREATE OPERATOR CLASS box_ops DEFAULT FOR TYPE box USING %1$I AS
        OPERATOR 1 << (box, box),
        OPERATOR 2 &< (box, box),
        OPERATOR 3 && (box, box),
        OPERATOR 4 &> (box, box),
        OPERATOR 5 >> (box, box),
        OPERATOR 6 ~= (box, box),
        OPERATOR 7 @> (box, box),
        OPERATOR 8 <@ (box, box),
        OPERATOR 9 &<| (box, box),
        OPERATOR 10 <<| (box, box),
        OPERATOR 11 |>> (box, box),
        OPERATOR 12 |&> (box, box),
        OPERATOR 15 <-> (box, point) FOR ORDER BY pg_catalog.float_ops,
        OPERATOR 23 && (box, point),
        OPERATOR 27 @> (box, point),
        FUNCTION 1 nirtree_box_support(internal);
    COMMENT ON OPERATOR CLASS box_ops USING %1$I IS 'indexes box';
    COMMENT ON OPERATOR FAMILY box_ops USING %1$I IS 'indexes box';
$sql$, method); END LOOP; END $$;
