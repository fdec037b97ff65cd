-- The access methods

CREATE FUNCTION nirtree_handler(internal) RETURNS index_am_handler
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_handler(internal) IS 'nirtree index access method handler';
CREATE ACCESS METHOD nirtree TYPE INDEX HANDLER nirtree_handler;
COMMENT ON ACCESS METHOD nirtree IS 'NIR-Tree: a spatial index whose sibling regions never overlap';

CREATE FUNCTION rrstar_handler(internal) RETURNS index_am_handler
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL SAFE;
COMMENT ON FUNCTION rrstar_handler(internal) IS 'rrstar index access method handler';
CREATE ACCESS METHOD rrstar TYPE INDEX HANDLER rrstar_handler;
COMMENT ON ACCESS METHOD rrstar IS 'RR*-Tree: a spatial index, the revised R*-tree';

CREATE FUNCTION ertree_handler(internal) RETURNS index_am_handler
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ertree_handler(internal) IS 'ertree index access method handler';
CREATE ACCESS METHOD ertree TYPE INDEX HANDLER ertree_handler;
COMMENT ON ACCESS METHOD ertree IS 'eR-tree: an index of points whose leaves are bounded by ellipsoids';

-- Each operator class below is written once, in a DO block that creates it for each method in a list.
-- There %1$I stands for the method. The call of format names its schema, since a function of that
-- name in the extension's schema could otherwise be a closer match, and would run as a superuser.
