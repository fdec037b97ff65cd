-- Inspection. Keys are data, so none of these is open to everybody.

CREATE FUNCTION nirtree_verify(index regclass, heapallindexed boolean DEFAULT false)
    RETURNS TABLE (block bigint, problem text)
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION nirtree_verify(regclass, boolean) IS 'checks an index, and gives a row for each problem';
REVOKE ALL ON FUNCTION nirtree_verify(regclass, boolean) FROM PUBLIC;

CREATE FUNCTION nirtree_stats(index regclass)
    RETURNS TABLE (
        level integer, nodes bigint, entries bigint, fill float8, rects_per_region float8,
        overlap float8, null_entries bigint
    )
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL RESTRICTED ROWS 4;
COMMENT ON FUNCTION nirtree_stats(regclass) IS 'figures for each level of an index';
REVOKE ALL ON FUNCTION nirtree_stats(regclass) FROM PUBLIC;

CREATE FUNCTION nirtree_regions(index regclass)
    RETURNS TABLE (level integer, node bigint, parent bigint, lo float8[], hi float8[])
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION nirtree_regions(regclass) IS 'the rectangles of each region of an index';
REVOKE ALL ON FUNCTION nirtree_regions(regclass) FROM PUBLIC;

CREATE FUNCTION nirtree_svg(index regclass, level integer DEFAULT 0) RETURNS text
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION nirtree_svg(regclass, integer) IS 'a picture of the regions on one level of an index';
REVOKE ALL ON FUNCTION nirtree_svg(regclass, integer) FROM PUBLIC;

-- This one shows no key.
CREATE FUNCTION nirtree_format(index regclass) RETURNS integer
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION nirtree_format(regclass) IS 'the version of the stored format of an index';
