-- Operator classes of box. The strategy numbers are those of src/classes/boxes.rs and plane.rs.

CREATE FUNCTION nirtree_box_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_box_support(internal) IS 'index support for box';

CREATE OPERATOR CLASS box_ops DEFAULT FOR TYPE box USING nirtree AS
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
COMMENT ON OPERATOR CLASS box_ops USING nirtree IS 'indexes box';
COMMENT ON OPERATOR FAMILY box_ops USING nirtree IS 'indexes box';

CREATE OPERATOR CLASS box_ops DEFAULT FOR TYPE box USING rrstar AS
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
COMMENT ON OPERATOR CLASS box_ops USING rrstar IS 'indexes box';
COMMENT ON OPERATOR FAMILY box_ops USING rrstar IS 'indexes box';
