-- Operator classes of uuid, text, enums, bool and numeric. The strategy numbers are those of
-- src/classes/comparison.rs.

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
