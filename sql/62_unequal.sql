-- The operator <> on numbers and times, for exclusion constraints.

DO $$ DECLARE method text; BEGIN
FOREACH method IN ARRAY ARRAY['nirtree', 'rrstar'] LOOP EXECUTE pg_catalog.format($sql$
    ALTER OPERATOR FAMILY integer_ops USING %1$I ADD
        OPERATOR 6 <> (int2, int2),
        OPERATOR 16 <> (int2, int4),
        OPERATOR 26 <> (int2, int8),
        OPERATOR 6 <> (int4, int2),
        OPERATOR 16 <> (int4, int4),
        OPERATOR 26 <> (int4, int8),
        OPERATOR 6 <> (int8, int2),
        OPERATOR 16 <> (int8, int4),
        OPERATOR 26 <> (int8, int8);

    ALTER OPERATOR FAMILY float_ops USING %1$I ADD
        OPERATOR 6 <> (float4, float4),
        OPERATOR 16 <> (float4, float8),
        OPERATOR 6 <> (float8, float4),
        OPERATOR 16 <> (float8, float8);

    ALTER OPERATOR FAMILY datetime_ops USING %1$I ADD
        OPERATOR 6 <> (date, date),
        OPERATOR 16 <> (date, timestamp),
        OPERATOR 26 <> (date, timestamptz),
        OPERATOR 6 <> (timestamp, date),
        OPERATOR 16 <> (timestamp, timestamp),
        OPERATOR 26 <> (timestamp, timestamptz),
        OPERATOR 6 <> (timestamptz, date),
        OPERATOR 16 <> (timestamptz, timestamp),
        OPERATOR 26 <> (timestamptz, timestamptz);
$sql$, method); END LOOP; END $$;
