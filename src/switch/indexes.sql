-- The indexes of GiST, SP-GiST and our methods on table $1 and its partitions, or with 0 on all tables.
SELECT i.oid, inhparent AS parent, amname AS method, indisvalid AS is_valid,
    quote_ident(nspname) AS schema, quote_ident(i.relname) AS name,
    left(encode(sha256(textsend(concat_ws(' ', i.oid, i.relname))), 'hex'), 16) AS name_hash,
    t.oid AS table_oid, format('%I.%I', nspname, t.relname) AS table,
    t.relkind = 'p' AS is_partitioned,
    EXISTS (SELECT FROM pg_inherits p JOIN pg_foreign_table ON ftrelid = p.inhrelid WHERE p.inhparent = t.oid)
        AS has_foreign_partition,
    pg_get_expr(indpred, indrelid) AS predicate,
    (SELECT string_agg(format('%s = %L', option_name, option_value), ', ' ORDER BY option_name)
     FROM pg_options_to_table(i.reloptions)
     WHERE option_name = 'fillfactor' OR option_name = 'outlines' AND $2 <> 'gist') AS options,
    -- The database's own has to be named only against default_tablespace, and cannot be for a partitioned index.
    CASE WHEN i.reltablespace <> 0 OR current_setting('default_tablespace') <> '' AND t.relkind <> 'p'
        THEN quote_ident(spcname) END AS tablespace,
    indisclustered AS is_clustered,
    obj_description(i.oid, 'pg_class') AS comment,
    (SELECT string_agg(format('ALTER INDEX %I.%I DEPENDS ON EXTENSION %I', nspname, i.relname, extname), '; ' ORDER BY extname)
     FROM pg_depend JOIN pg_extension e ON e.oid = refobjid
     WHERE (classid, objid, deptype) = ('pg_class'::regclass, i.oid, 'x')) AS dependencies,
    indisexclusion AS is_exclusion,
    CASE WHEN condeferred THEN 'DEFERRABLE INITIALLY DEFERRED' WHEN condeferrable THEN 'DEFERRABLE' END AS deferral,
    obj_description(c.oid, 'pg_constraint') AS constraint_comment,
    indisunique AS is_unique,
    CASE
        WHEN NOT pg_has_role(t.relowner, 'USAGE')
            THEN format('only the owner of its table, %s, may replace it', t.relowner::regrole)
        WHEN NOT (has_schema_privilege(n.oid, 'USAGE') AND has_schema_privilege(n.oid, 'CREATE'))
            THEN format('you may not create an index in schema %I', nspname)
        WHEN i.reltablespace <> 0 AND NOT has_tablespace_privilege(s.oid, 'CREATE')
            THEN format('you may not create an index in tablespace %I', spcname)
        WHEN EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = ('pg_class'::regclass, t.oid, 'e'))
            THEN 'its table belongs to an extension'
    END AS obstacle
FROM pg_index
    JOIN pg_class i ON i.oid = indexrelid
    JOIN pg_class t ON t.oid = indrelid
    JOIN pg_namespace n ON n.oid = t.relnamespace
    JOIN pg_am a ON a.oid = i.relam
    JOIN pg_database ON datname = current_database()
    JOIN pg_tablespace s ON s.oid = coalesce(nullif(i.reltablespace, 0), dattablespace)
    LEFT JOIN pg_inherits ON inhrelid = i.oid
    LEFT JOIN pg_constraint c ON conindid = i.oid AND contype = 'x'
WHERE amname IN ('gist', 'spgist', 'nirtree', 'rrstar', 'ertree') AND NOT pg_is_other_temp_schema(n.oid)
    AND ($1::oid IN (0, t.oid) OR $1::oid IN (SELECT relid FROM pg_partition_ancestors(t.oid)))
ORDER BY nspname, t.relname, i.relname
