-- The columns of the indexes in the array $1, and for each key column the operator class of method $2 that can take it over.
SELECT indexrelid AS index_oid, pg_get_indexdef(indexrelid, i.attnum, false) AS text,
    i.attnum <= indnkeyatts AS is_key,
    indkey[i.attnum - 1] = 0 AS is_expression,
    nullif(i.attstattarget, -1) AS statistics_target,
    nullif(nullif(indcollation[i.attnum - 1], 0), coalesce(t.attcollation, 0))::regcollation AS collation,
    typname AS type_name, typnamespace::regnamespace AS type_schema, old.opcname AS old_class,
    new.oid AS class_oid,
    CASE WHEN NOT new.opcdefault THEN format('%s.%I', new.opcnamespace::regnamespace, new.opcname) END AS class,
    new.lost_operators,
    'OPERATOR(' || oprnamespace::regnamespace || '.' || oprname || ')' AS exclusion_operator,
    EXISTS (SELECT FROM pg_amop WHERE (amopfamily, amopopr) = (new.opcfamily, o.oid)) AS serves_exclusion
FROM pg_index
    JOIN pg_attribute i ON i.attrelid = indexrelid
    LEFT JOIN pg_attribute t ON (t.attrelid, t.attnum) = (indrelid, indkey[i.attnum - 1])
    LEFT JOIN pg_opclass old ON old.oid = indclass[i.attnum - 1]
    LEFT JOIN pg_type ON pg_type.oid = old.opcintype
    LEFT JOIN pg_constraint ON (conrelid, conindid, contype) = (indrelid, indexrelid, 'x')
    LEFT JOIN pg_operator o ON o.oid = conexclop[i.attnum]
    LEFT JOIN LATERAL (
        SELECT c.*, lost_operators
        FROM pg_opclass c JOIN pg_am ON pg_am.oid = opcmethod, LATERAL (
            SELECT string_agg(oprname, ' ' ORDER BY oprname) AS lost_operators FROM (
                -- Only plans hold the operators of exact searches, which start or end with #.
                SELECT oprname FROM pg_amop JOIN pg_operator ON pg_operator.oid = amopopr
                WHERE amopfamily = old.opcfamily AND oprname !~ '^#|#$'
                EXCEPT SELECT oprname FROM pg_amop JOIN pg_operator ON pg_operator.oid = amopopr
                WHERE amopfamily = c.opcfamily) lost) lost
        -- A class that was chosen for its operators, such as gist_trgm_ops, gives way to no default.
        WHERE amname = $2 AND c.opcintype = old.opcintype
            AND (c.opcname = old.opcname OR c.opcdefault AND (old.opcdefault OR lost_operators IS NULL))
        ORDER BY c.opcname = old.opcname DESC LIMIT 1) new ON true
WHERE indexrelid = ANY ($1::oid[])
ORDER BY i.attnum
