-- GiST indexes of every kind that can move. It runs as a user who owns the schemas and is no superuser.
CREATE TYPE mood AS ENUM ('calm', 'wild');
CREATE DOMAIN spot AS geometry(Point, 4326);
CREATE TABLE mixed AS SELECT n AS id, ST_Point(x, y, 4326)::spot AS geom,
        ST_Buffer(ST_Point(x, y), 0.1) AS area, ST_MakePoint(x, y, n) AS solid,
        ST_Point(x, y, 4326)::geography AS geog, point(x, y) AS p, cube(ARRAY[x, y, n]) AS c,
        tstzrange('2030-01-01', '2030-01-02'::timestamptz + n * interval '1 hour') AS during,
        md5((n % 5)::text)::uuid AS tenant, (n % 7)::varchar(9) AS label, 'calm'::mood AS mood
    FROM (SELECT n, random() * 10 AS x, random() * 10 AS y FROM generate_series(1, 300) n) drawn;
CREATE INDEX plain ON mixed USING gist (geom);
CREATE INDEX tuned ON mixed USING gist (area) INCLUDE (id, label) WITH (fillfactor = 70) TABLESPACE elsewhere;
COMMENT ON INDEX tuned IS 'it''s a \ $$ comment';
ALTER TABLE mixed CLUSTER ON tuned;
CREATE INDEX partial ON mixed USING gist (geog) WHERE lower(during) < '2030-03-04 05:06+00' AND id > 0.1::float8;
CREATE INDEX in_space ON mixed USING gist (solid gist_geometry_ops_nd);
CREATE INDEX computed ON mixed USING gist (ST_Centroid(area), (p + point(1, 1)));
ALTER INDEX computed ALTER COLUMN 1 SET STATISTICS 7;
CREATE INDEX several ON mixed USING gist (tenant, label COLLATE "POSIX", mood, during, p);
CREATE INDEX cubes ON mixed USING gist (c);
ANALYZE mixed;

CREATE MATERIALIZED VIEW summary AS SELECT id, area FROM mixed;
CREATE INDEX on_view ON summary USING gist (area);
ALTER MATERIALIZED VIEW summary CLUSTER ON on_view;

CREATE TABLE "Odd ""schema"."select; $$" AS SELECT geom::geometry AS "Größe ' \" FROM mixed;
CREATE INDEX "a name of the greatest length, with a ' and a \ and $$ and $x$." ON "Odd ""schema"."select; $$"
    USING gist ("Größe ' \");

CREATE TABLE bookings (room int, during int4range, is_firm bool,
    CONSTRAINT no_clash EXCLUDE USING gist (room WITH =, during WITH &&) INCLUDE (is_firm) WITH (fillfactor = 80)
        USING INDEX TABLESPACE elsewhere WHERE (is_firm) DEFERRABLE INITIALLY DEFERRED);
INSERT INTO bookings VALUES (1, '[1,5)', true);
COMMENT ON CONSTRAINT no_clash ON bookings IS 'one at a time';
COMMENT ON INDEX no_clash IS 'its index';

CREATE TABLE parted (id int, geom geometry) PARTITION BY RANGE (id);
CREATE TABLE parted_low PARTITION OF parted FOR VALUES FROM (0) TO (100);
CREATE TABLE parted_high PARTITION OF parted DEFAULT PARTITION BY HASH (id);
CREATE TABLE parted_even PARTITION OF parted_high FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE "Odd ""schema".parted_odd (geom geometry, id int);
CREATE INDEX own_name ON "Odd ""schema".parted_odd USING gist (geom) WITH (fillfactor = 50) TABLESPACE elsewhere;
ALTER TABLE parted_high ATTACH PARTITION "Odd ""schema".parted_odd FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parted SELECT id, geom FROM mixed;
CREATE INDEX on_all ON parted USING gist (geom);
COMMENT ON INDEX on_all IS 'all partitions';
COMMENT ON INDEX "Odd ""schema".own_name IS 'one partition';
ALTER TABLE parted_low CLUSTER ON parted_low_geom_idx;
CREATE INDEX computed_on_all ON parted USING gist (ST_Centroid(geom));
ALTER INDEX computed_on_all ALTER COLUMN 1 SET STATISTICS 9;
ALTER INDEX plain DEPENDS ON EXTENSION postgis;
ANALYZE parted;
