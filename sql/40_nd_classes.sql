-- Operator classes of ndpoint and ndbox. The strategy numbers are those of src/classes/nd.rs.

CREATE FUNCTION nirtree_ndpoint_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_ndpoint_support(internal) IS 'index support for ndpoint';

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar', 'ertree'] LOOP EXECUTE pg_catalog.format($sql$
    CREATE OPERATOR CLASS ndpoint_ops DEFAULT FOR TYPE ndpoint USING %1$I AS
        OPERATOR 3 && (ndpoint, ndbox),
        OPERATOR 8 <@ (ndpoint, ndbox),
        OPERATOR 15 <-> (ndpoint, ndbox) FOR ORDER BY pg_catalog.float_ops,
        OPERATOR 26 = (ndpoint, ndpoint),
        OPERATOR 35 <-> (ndpoint, ndpoint) FOR ORDER BY pg_catalog.float_ops,
        FUNCTION 1 nirtree_ndpoint_support(internal);
    COMMENT ON OPERATOR CLASS ndpoint_ops USING %1$I IS 'indexes ndpoint';
    COMMENT ON OPERATOR FAMILY ndpoint_ops USING %1$I IS 'indexes ndpoint';
$sql$, method); END LOOP; END $$;

CREATE FUNCTION nirtree_ndbox_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_ndbox_support(internal) IS 'index support for ndbox';

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar'] LOOP EXECUTE pg_catalog.format($sql$
    CREATE OPERATOR CLASS ndbox_ops DEFAULT FOR TYPE ndbox USING %1$I AS
        OPERATOR 3 && (ndbox, ndbox),
        OPERATOR 6 = (ndbox, ndbox),
        OPERATOR 7 @> (ndbox, ndbox),
        OPERATOR 8 <@ (ndbox, ndbox),
        OPERATOR 15 <-> (ndbox, ndbox) FOR ORDER BY pg_catalog.float_ops,
        OPERATOR 23 && (ndbox, ndpoint),
        OPERATOR 27 @> (ndbox, ndpoint),
        OPERATOR 35 <-> (ndbox, ndpoint) FOR ORDER BY pg_catalog.float_ops,
        FUNCTION 1 nirtree_ndbox_support(internal);
    COMMENT ON OPERATOR CLASS ndbox_ops USING %1$I IS 'indexes ndbox';
    COMMENT ON OPERATOR FAMILY ndbox_ops USING %1$I IS 'indexes ndbox';
$sql$, method); END LOOP; END $$;
