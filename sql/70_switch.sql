-- Switching from GiST. Anybody may call these: each checks the user's rights to the table.

CREATE FUNCTION nirtree_extent(index regclass) RETURNS ndbox
    AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION nirtree_extent(regclass) IS 'the box of the first spatial column of an index';

CREATE FUNCTION nirtree_switch(target regclass DEFAULT NULL, method name DEFAULT 'nirtree')
    RETURNS TABLE (index regclass, statement text, note text)
    AS 'MODULE_PATHNAME' LANGUAGE c PARALLEL RESTRICTED ROWS 20;
COMMENT ON FUNCTION nirtree_switch(regclass, name) IS 'the statements that move indexes to another method';
