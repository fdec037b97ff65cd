\echo Use "CREATE EXTENSION nirtree" to load this file. \quit

-- The types ndpoint and ndbox, with their constructors, casts and accessors.

-- The type modifier of both types is the number of dimensions.

CREATE FUNCTION nd_typmod_in(cstring[]) RETURNS int4
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_typmod_in(cstring[]) IS 'type modifier input for ndpoint and ndbox';

CREATE FUNCTION nd_typmod_out(int4) RETURNS cstring
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_typmod_out(int4) IS 'type modifier output for ndpoint and ndbox';

-- ndpoint

CREATE TYPE ndpoint;

CREATE FUNCTION ndpoint_in(cstring, oid, int4) RETURNS ndpoint
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_in(cstring, oid, int4) IS 'text input';

CREATE FUNCTION ndpoint_out(ndpoint) RETURNS cstring
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_out(ndpoint) IS 'text output';

CREATE FUNCTION ndpoint_recv(internal, oid, int4) RETURNS ndpoint
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_recv(internal, oid, int4) IS 'binary input';

CREATE FUNCTION ndpoint_send(ndpoint) RETURNS bytea
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_send(ndpoint) IS 'binary output';

CREATE FUNCTION ndpoint_typanalyze(internal) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_typanalyze(internal) IS 'statistics for ANALYZE';

-- Unlike plain storage, main allows a one-byte header. It still keeps the value in its row.
CREATE TYPE ndpoint (
    INPUT = ndpoint_in, OUTPUT = ndpoint_out, RECEIVE = ndpoint_recv, SEND = ndpoint_send,
    TYPMOD_IN = nd_typmod_in, TYPMOD_OUT = nd_typmod_out, ANALYZE = ndpoint_typanalyze,
    INTERNALLENGTH = VARIABLE, ALIGNMENT = int4, STORAGE = main
);
COMMENT ON TYPE ndpoint IS 'point of 1 to 32 finite float8 coordinates';

-- Not named after its type, as is the custom: that would make ndpoint($1, $2, $3) ambiguous.
CREATE FUNCTION ndpoint_enforce_typmod(ndpoint, int4, bool) RETURNS ndpoint
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_enforce_typmod(ndpoint, int4, bool) IS 'check the number of dimensions';

CREATE CAST (ndpoint AS ndpoint)
    WITH FUNCTION ndpoint_enforce_typmod(ndpoint, int4, bool) AS IMPLICIT;
COMMENT ON CAST (ndpoint AS ndpoint) IS 'check the number of dimensions';

-- ndbox

CREATE TYPE ndbox;

CREATE FUNCTION ndbox_in(cstring, oid, int4) RETURNS ndbox
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_in(cstring, oid, int4) IS 'text input';

CREATE FUNCTION ndbox_out(ndbox) RETURNS cstring
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_out(ndbox) IS 'text output';

CREATE FUNCTION ndbox_recv(internal, oid, int4) RETURNS ndbox
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_recv(internal, oid, int4) IS 'binary input';

CREATE FUNCTION ndbox_send(ndbox) RETURNS bytea
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_send(ndbox) IS 'binary output';

CREATE FUNCTION ndbox_typanalyze(internal) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_typanalyze(internal) IS 'statistics for ANALYZE';

CREATE TYPE ndbox (
    INPUT = ndbox_in, OUTPUT = ndbox_out, RECEIVE = ndbox_recv, SEND = ndbox_send,
    TYPMOD_IN = nd_typmod_in, TYPMOD_OUT = nd_typmod_out, ANALYZE = ndbox_typanalyze,
    INTERNALLENGTH = VARIABLE, ALIGNMENT = int4, STORAGE = main
);
COMMENT ON TYPE ndbox IS 'closed box of 1 to 32 dimensions, possibly unbounded';

CREATE FUNCTION ndbox_enforce_typmod(ndbox, int4, bool) RETURNS ndbox
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_enforce_typmod(ndbox, int4, bool) IS 'check the number of dimensions';

CREATE CAST (ndbox AS ndbox)
    WITH FUNCTION ndbox_enforce_typmod(ndbox, int4, bool) AS IMPLICIT;
COMMENT ON CAST (ndbox AS ndbox) IS 'check the number of dimensions';

-- Constructors

CREATE FUNCTION ndpoint(x float8, y float8) RETURNS ndpoint
    AS 'MODULE_PATHNAME', 'ndpoint_from_xy' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint(float8, float8) IS 'point in two dimensions';

CREATE FUNCTION ndpoint(x float8, y float8, z float8) RETURNS ndpoint
    AS 'MODULE_PATHNAME', 'ndpoint_from_xyz' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint(float8, float8, float8) IS 'point in three dimensions';

CREATE FUNCTION ndbox(ndpoint, ndpoint) RETURNS ndbox
    AS 'MODULE_PATHNAME', 'ndbox_from_corners' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox(ndpoint, ndpoint) IS 'box between two opposite corners';

-- Casts. None is implicit, so none can make a call of a built-in operator ambiguous.

CREATE FUNCTION ndpoint(float8[]) RETURNS ndpoint
    AS 'MODULE_PATHNAME', 'ndpoint_from_array' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint(float8[]) IS 'point from an array of coordinates';
CREATE CAST (float8[] AS ndpoint) WITH FUNCTION ndpoint(float8[]) AS ASSIGNMENT;
COMMENT ON CAST (float8[] AS ndpoint) IS 'point from an array of coordinates';

CREATE FUNCTION ndpoint_to_array(ndpoint) RETURNS float8[]
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_to_array(ndpoint) IS 'array of the coordinates';
CREATE CAST (ndpoint AS float8[]) WITH FUNCTION ndpoint_to_array(ndpoint) AS ASSIGNMENT;
COMMENT ON CAST (ndpoint AS float8[]) IS 'array of the coordinates';

CREATE FUNCTION ndpoint(point) RETURNS ndpoint
    AS 'MODULE_PATHNAME', 'ndpoint_from_point' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint(point) IS 'convert point to ndpoint';
CREATE CAST (point AS ndpoint) WITH FUNCTION ndpoint(point) AS ASSIGNMENT;
COMMENT ON CAST (point AS ndpoint) IS 'convert point to ndpoint';

CREATE FUNCTION ndpoint_to_point(ndpoint) RETURNS point
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_to_point(ndpoint) IS 'convert two-dimensional ndpoint to point';
CREATE CAST (ndpoint AS point) WITH FUNCTION ndpoint_to_point(ndpoint) AS ASSIGNMENT;
COMMENT ON CAST (ndpoint AS point) IS 'convert two-dimensional ndpoint to point';

CREATE FUNCTION ndbox(float8[]) RETURNS ndbox
    AS 'MODULE_PATHNAME', 'ndbox_from_array' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox(float8[]) IS 'box from an array with a row for each corner';
CREATE CAST (float8[] AS ndbox) WITH FUNCTION ndbox(float8[]) AS ASSIGNMENT;
COMMENT ON CAST (float8[] AS ndbox) IS 'box from an array with a row for each corner';

CREATE FUNCTION ndbox_to_array(ndbox) RETURNS float8[]
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_to_array(ndbox) IS 'array with a row for each corner';
CREATE CAST (ndbox AS float8[]) WITH FUNCTION ndbox_to_array(ndbox) AS ASSIGNMENT;
COMMENT ON CAST (ndbox AS float8[]) IS 'array with a row for each corner';

CREATE FUNCTION ndbox(box) RETURNS ndbox
    AS 'MODULE_PATHNAME', 'ndbox_from_box' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox(box) IS 'convert box to ndbox';
CREATE CAST (box AS ndbox) WITH FUNCTION ndbox(box) AS ASSIGNMENT;
COMMENT ON CAST (box AS ndbox) IS 'convert box to ndbox';

CREATE FUNCTION ndbox_to_box(ndbox) RETURNS box
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_to_box(ndbox) IS 'convert two-dimensional ndbox to box';
CREATE CAST (ndbox AS box) WITH FUNCTION ndbox_to_box(ndbox) AS ASSIGNMENT;
COMMENT ON CAST (ndbox AS box) IS 'convert two-dimensional ndbox to box';

CREATE FUNCTION ndbox(ndpoint) RETURNS ndbox
    AS 'MODULE_PATHNAME', 'ndbox_from_ndpoint' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox(ndpoint) IS 'box that holds just one point';
CREATE CAST (ndpoint AS ndbox) WITH FUNCTION ndbox(ndpoint) AS ASSIGNMENT;
COMMENT ON CAST (ndpoint AS ndbox) IS 'box that holds just one point';

-- Accessors. Axes count from 1.

CREATE FUNCTION nd_dims(ndpoint) RETURNS int4
    AS 'MODULE_PATHNAME', 'ndpoint_dims' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_dims(ndpoint) IS 'number of dimensions';

CREATE FUNCTION nd_dims(ndbox) RETURNS int4
    AS 'MODULE_PATHNAME', 'ndbox_dims' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_dims(ndbox) IS 'number of dimensions';

CREATE FUNCTION nd_coord(ndpoint, axis int4) RETURNS float8
    AS 'MODULE_PATHNAME', 'ndpoint_coord' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_coord(ndpoint, int4) IS 'coordinate on an axis, counted from 1';

CREATE FUNCTION nd_lower(ndbox) RETURNS ndpoint
    AS 'MODULE_PATHNAME', 'ndbox_lower_corner' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_lower(ndbox) IS 'lower corner';

CREATE FUNCTION nd_lower(ndbox, axis int4) RETURNS float8
    AS 'MODULE_PATHNAME', 'ndbox_lower_bound' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_lower(ndbox, int4) IS 'lower bound on an axis, counted from 1';

CREATE FUNCTION nd_upper(ndbox) RETURNS ndpoint
    AS 'MODULE_PATHNAME', 'ndbox_upper_corner' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_upper(ndbox) IS 'upper corner';

CREATE FUNCTION nd_upper(ndbox, axis int4) RETURNS float8
    AS 'MODULE_PATHNAME', 'ndbox_upper_bound' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_upper(ndbox, int4) IS 'upper bound on an axis, counted from 1';

-- The operators of ndpoint and ndbox, their B-tree and hash classes, and point && box.
--
-- There is no ndpoint && ndpoint or ndpoint <@ ndpoint. With them, the literal in
-- p && '(0,0),(1,1)' would be taken for a point.

-- Estimators

CREATE FUNCTION nd_overlaps_sel(internal, oid, internal, int4) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_overlaps_sel(internal, oid, internal, int4)
    IS 'restriction selectivity of &&';

CREATE FUNCTION nd_overlaps_joinsel(internal, oid, internal, int2, internal) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_overlaps_joinsel(internal, oid, internal, int2, internal)
    IS 'join selectivity of &&';

CREATE FUNCTION nd_within_sel(internal, oid, internal, int4) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_within_sel(internal, oid, internal, int4)
    IS 'restriction selectivity of <@';

CREATE FUNCTION nd_within_joinsel(internal, oid, internal, int2, internal) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_within_joinsel(internal, oid, internal, int2, internal)
    IS 'join selectivity of <@';

CREATE FUNCTION nd_contains_sel(internal, oid, internal, int4) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_contains_sel(internal, oid, internal, int4)
    IS 'restriction selectivity of @>';

CREATE FUNCTION nd_contains_joinsel(internal, oid, internal, int2, internal) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_contains_joinsel(internal, oid, internal, int2, internal)
    IS 'join selectivity of @>';

-- Overlap

CREATE FUNCTION ndpoint_overlaps_ndbox(ndpoint, ndbox) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_overlaps_ndbox(ndpoint, ndbox) IS 'implementation of the && operator';
CREATE OPERATOR && (
    LEFTARG = ndpoint, RIGHTARG = ndbox, FUNCTION = ndpoint_overlaps_ndbox, COMMUTATOR = &&,
    RESTRICT = nd_overlaps_sel, JOIN = nd_overlaps_joinsel
);
COMMENT ON OPERATOR && (ndpoint, ndbox) IS 'overlaps';

CREATE FUNCTION ndbox_overlaps_ndpoint(ndbox, ndpoint) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_overlaps_ndpoint(ndbox, ndpoint) IS 'implementation of the && operator';
CREATE OPERATOR && (
    LEFTARG = ndbox, RIGHTARG = ndpoint, FUNCTION = ndbox_overlaps_ndpoint, COMMUTATOR = &&,
    RESTRICT = nd_overlaps_sel, JOIN = nd_overlaps_joinsel
);
COMMENT ON OPERATOR && (ndbox, ndpoint) IS 'overlaps';

CREATE FUNCTION ndbox_overlaps_ndbox(ndbox, ndbox) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_overlaps_ndbox(ndbox, ndbox) IS 'implementation of the && operator';
CREATE OPERATOR && (
    LEFTARG = ndbox, RIGHTARG = ndbox, FUNCTION = ndbox_overlaps_ndbox, COMMUTATOR = &&,
    RESTRICT = nd_overlaps_sel, JOIN = nd_overlaps_joinsel
);
COMMENT ON OPERATOR && (ndbox, ndbox) IS 'overlaps';

-- Overlap for the built-in types, on the very functions behind point <@ box and box @> point

CREATE OPERATOR && (
    LEFTARG = point, RIGHTARG = box, FUNCTION = pg_catalog.on_pb, COMMUTATOR = &&,
    RESTRICT = nd_overlaps_sel, JOIN = nd_overlaps_joinsel
);
COMMENT ON OPERATOR && (point, box) IS 'overlaps';

CREATE OPERATOR && (
    LEFTARG = box, RIGHTARG = point, FUNCTION = pg_catalog.box_contain_pt, COMMUTATOR = &&,
    RESTRICT = nd_overlaps_sel, JOIN = nd_overlaps_joinsel
);
COMMENT ON OPERATOR && (box, point) IS 'overlaps';

-- Containment

CREATE FUNCTION ndpoint_within_ndbox(ndpoint, ndbox) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_within_ndbox(ndpoint, ndbox) IS 'implementation of the <@ operator';
CREATE OPERATOR <@ (
    LEFTARG = ndpoint, RIGHTARG = ndbox, FUNCTION = ndpoint_within_ndbox, COMMUTATOR = @>,
    RESTRICT = nd_within_sel, JOIN = nd_within_joinsel
);
COMMENT ON OPERATOR <@ (ndpoint, ndbox) IS 'is contained by';

CREATE FUNCTION ndbox_contains_ndpoint(ndbox, ndpoint) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_contains_ndpoint(ndbox, ndpoint) IS 'implementation of the @> operator';
CREATE OPERATOR @> (
    LEFTARG = ndbox, RIGHTARG = ndpoint, FUNCTION = ndbox_contains_ndpoint, COMMUTATOR = <@,
    RESTRICT = nd_contains_sel, JOIN = nd_contains_joinsel
);
COMMENT ON OPERATOR @> (ndbox, ndpoint) IS 'contains';

CREATE FUNCTION ndbox_within_ndbox(ndbox, ndbox) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_within_ndbox(ndbox, ndbox) IS 'implementation of the <@ operator';
CREATE OPERATOR <@ (
    LEFTARG = ndbox, RIGHTARG = ndbox, FUNCTION = ndbox_within_ndbox, COMMUTATOR = @>,
    RESTRICT = nd_within_sel, JOIN = nd_within_joinsel
);
COMMENT ON OPERATOR <@ (ndbox, ndbox) IS 'is contained by';

CREATE FUNCTION ndbox_contains_ndbox(ndbox, ndbox) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_contains_ndbox(ndbox, ndbox) IS 'implementation of the @> operator';
CREATE OPERATOR @> (
    LEFTARG = ndbox, RIGHTARG = ndbox, FUNCTION = ndbox_contains_ndbox, COMMUTATOR = <@,
    RESTRICT = nd_contains_sel, JOIN = nd_contains_joinsel
);
COMMENT ON OPERATOR @> (ndbox, ndbox) IS 'contains';

-- Distance

CREATE FUNCTION ndpoint_distance_ndpoint(ndpoint, ndpoint) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_distance_ndpoint(ndpoint, ndpoint)
    IS 'implementation of the <-> operator';
CREATE OPERATOR <-> (
    LEFTARG = ndpoint, RIGHTARG = ndpoint, FUNCTION = ndpoint_distance_ndpoint, COMMUTATOR = <->
);
COMMENT ON OPERATOR <-> (ndpoint, ndpoint) IS 'Euclidean distance';

CREATE FUNCTION ndpoint_distance_ndbox(ndpoint, ndbox) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_distance_ndbox(ndpoint, ndbox) IS 'implementation of the <-> operator';
CREATE OPERATOR <-> (
    LEFTARG = ndpoint, RIGHTARG = ndbox, FUNCTION = ndpoint_distance_ndbox, COMMUTATOR = <->
);
COMMENT ON OPERATOR <-> (ndpoint, ndbox) IS 'Euclidean distance';

CREATE FUNCTION ndbox_distance_ndpoint(ndbox, ndpoint) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_distance_ndpoint(ndbox, ndpoint) IS 'implementation of the <-> operator';
CREATE OPERATOR <-> (
    LEFTARG = ndbox, RIGHTARG = ndpoint, FUNCTION = ndbox_distance_ndpoint, COMMUTATOR = <->
);
COMMENT ON OPERATOR <-> (ndbox, ndpoint) IS 'Euclidean distance';

CREATE FUNCTION ndbox_distance_ndbox(ndbox, ndbox) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_distance_ndbox(ndbox, ndbox) IS 'implementation of the <-> operator';
CREATE OPERATOR <-> (
    LEFTARG = ndbox, RIGHTARG = ndbox, FUNCTION = ndbox_distance_ndbox, COMMUTATOR = <->
);
COMMENT ON OPERATOR <-> (ndbox, ndbox) IS 'Euclidean distance';

-- Radius search. The support function finds nd_dwithin_box by its name, in nd_dwithin's schema.

CREATE FUNCTION nd_dwithin_box(center ndpoint, distance float8) RETURNS ndbox
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_dwithin_box(ndpoint, float8) IS 'box around all that nd_dwithin accepts';

CREATE FUNCTION nd_dwithin_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_dwithin_support(internal) IS 'planner support for nd_dwithin';

CREATE FUNCTION nd_dwithin(a ndpoint, b ndpoint, distance float8) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE SUPPORT nd_dwithin_support;
COMMENT ON FUNCTION nd_dwithin(ndpoint, ndpoint, float8) IS 'whether a <-> b <= distance';

-- The built-in estimators for = and <>, made safe for statistics of another dimension

CREATE FUNCTION nd_eqsel(internal, oid, internal, int4) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_eqsel(internal, oid, internal, int4) IS 'restriction selectivity of =';

CREATE FUNCTION nd_eqjoinsel(internal, oid, internal, int2, internal) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_eqjoinsel(internal, oid, internal, int2, internal)
    IS 'join selectivity of =';

CREATE FUNCTION nd_neqsel(internal, oid, internal, int4) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_neqsel(internal, oid, internal, int4) IS 'restriction selectivity of <>';

CREATE FUNCTION nd_neqjoinsel(internal, oid, internal, int2, internal) RETURNS float8
    AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nd_neqjoinsel(internal, oid, internal, int2, internal)
    IS 'join selectivity of <>';

-- Equality, order and hashing of ndpoint

CREATE FUNCTION ndpoint_eq(ndpoint, ndpoint) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_eq(ndpoint, ndpoint) IS 'implementation of the = operator';
CREATE OPERATOR = (
    LEFTARG = ndpoint, RIGHTARG = ndpoint, FUNCTION = ndpoint_eq, COMMUTATOR = =,
    NEGATOR = <>, RESTRICT = nd_eqsel, JOIN = nd_eqjoinsel, HASHES, MERGES
);
COMMENT ON OPERATOR = (ndpoint, ndpoint) IS 'equal';

CREATE FUNCTION ndpoint_ne(ndpoint, ndpoint) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_ne(ndpoint, ndpoint) IS 'implementation of the <> operator';
CREATE OPERATOR <> (
    LEFTARG = ndpoint, RIGHTARG = ndpoint, FUNCTION = ndpoint_ne, COMMUTATOR = <>,
    NEGATOR = =, RESTRICT = nd_neqsel, JOIN = nd_neqjoinsel
);
COMMENT ON OPERATOR <> (ndpoint, ndpoint) IS 'not equal';

CREATE FUNCTION ndpoint_lt(ndpoint, ndpoint) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_lt(ndpoint, ndpoint) IS 'implementation of the < operator';
CREATE OPERATOR < (
    LEFTARG = ndpoint, RIGHTARG = ndpoint, FUNCTION = ndpoint_lt, COMMUTATOR = >,
    NEGATOR = >=, RESTRICT = scalarltsel, JOIN = scalarltjoinsel
);
COMMENT ON OPERATOR < (ndpoint, ndpoint) IS 'sorts before';

CREATE FUNCTION ndpoint_le(ndpoint, ndpoint) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_le(ndpoint, ndpoint) IS 'implementation of the <= operator';
CREATE OPERATOR <= (
    LEFTARG = ndpoint, RIGHTARG = ndpoint, FUNCTION = ndpoint_le, COMMUTATOR = >=,
    NEGATOR = >, RESTRICT = scalarlesel, JOIN = scalarlejoinsel
);
COMMENT ON OPERATOR <= (ndpoint, ndpoint) IS 'sorts before or is equal';

CREATE FUNCTION ndpoint_gt(ndpoint, ndpoint) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_gt(ndpoint, ndpoint) IS 'implementation of the > operator';
CREATE OPERATOR > (
    LEFTARG = ndpoint, RIGHTARG = ndpoint, FUNCTION = ndpoint_gt, COMMUTATOR = <,
    NEGATOR = <=, RESTRICT = scalargtsel, JOIN = scalargtjoinsel
);
COMMENT ON OPERATOR > (ndpoint, ndpoint) IS 'sorts after';

CREATE FUNCTION ndpoint_ge(ndpoint, ndpoint) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_ge(ndpoint, ndpoint) IS 'implementation of the >= operator';
CREATE OPERATOR >= (
    LEFTARG = ndpoint, RIGHTARG = ndpoint, FUNCTION = ndpoint_ge, COMMUTATOR = <=,
    NEGATOR = <, RESTRICT = scalargesel, JOIN = scalargejoinsel
);
COMMENT ON OPERATOR >= (ndpoint, ndpoint) IS 'sorts after or is equal';

CREATE FUNCTION ndpoint_cmp(ndpoint, ndpoint) RETURNS int4
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_cmp(ndpoint, ndpoint) IS 'B-tree comparison';

-- No equalimage function, and so no deduplication: -0 equals 0, yet both must be kept.
CREATE OPERATOR CLASS ndpoint_ops DEFAULT FOR TYPE ndpoint USING btree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
    FUNCTION 1 ndpoint_cmp(ndpoint, ndpoint);
COMMENT ON OPERATOR CLASS ndpoint_ops USING btree IS 'order by dimension, then coordinates';
COMMENT ON OPERATOR FAMILY ndpoint_ops USING btree IS 'order by dimension, then coordinates';

CREATE FUNCTION ndpoint_hash(ndpoint) RETURNS int4
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_hash(ndpoint) IS 'hash';

CREATE FUNCTION ndpoint_hash_extended(ndpoint, int8) RETURNS int8
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndpoint_hash_extended(ndpoint, int8) IS 'hash with a seed';

CREATE OPERATOR CLASS ndpoint_ops DEFAULT FOR TYPE ndpoint USING hash AS
    OPERATOR 1 =,
    FUNCTION 1 ndpoint_hash(ndpoint), FUNCTION 2 ndpoint_hash_extended(ndpoint, int8);
COMMENT ON OPERATOR CLASS ndpoint_ops USING hash IS 'hash of the coordinates';
COMMENT ON OPERATOR FAMILY ndpoint_ops USING hash IS 'hash of the coordinates';

-- Equality, order and hashing of ndbox

CREATE FUNCTION ndbox_eq(ndbox, ndbox) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_eq(ndbox, ndbox) IS 'implementation of the = operator';
CREATE OPERATOR = (
    LEFTARG = ndbox, RIGHTARG = ndbox, FUNCTION = ndbox_eq, COMMUTATOR = =,
    NEGATOR = <>, RESTRICT = nd_eqsel, JOIN = nd_eqjoinsel, HASHES, MERGES
);
COMMENT ON OPERATOR = (ndbox, ndbox) IS 'equal';

CREATE FUNCTION ndbox_ne(ndbox, ndbox) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_ne(ndbox, ndbox) IS 'implementation of the <> operator';
CREATE OPERATOR <> (
    LEFTARG = ndbox, RIGHTARG = ndbox, FUNCTION = ndbox_ne, COMMUTATOR = <>,
    NEGATOR = =, RESTRICT = nd_neqsel, JOIN = nd_neqjoinsel
);
COMMENT ON OPERATOR <> (ndbox, ndbox) IS 'not equal';

CREATE FUNCTION ndbox_lt(ndbox, ndbox) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_lt(ndbox, ndbox) IS 'implementation of the < operator';
CREATE OPERATOR < (
    LEFTARG = ndbox, RIGHTARG = ndbox, FUNCTION = ndbox_lt, COMMUTATOR = >,
    NEGATOR = >=, RESTRICT = scalarltsel, JOIN = scalarltjoinsel
);
COMMENT ON OPERATOR < (ndbox, ndbox) IS 'sorts before';

CREATE FUNCTION ndbox_le(ndbox, ndbox) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_le(ndbox, ndbox) IS 'implementation of the <= operator';
CREATE OPERATOR <= (
    LEFTARG = ndbox, RIGHTARG = ndbox, FUNCTION = ndbox_le, COMMUTATOR = >=,
    NEGATOR = >, RESTRICT = scalarlesel, JOIN = scalarlejoinsel
);
COMMENT ON OPERATOR <= (ndbox, ndbox) IS 'sorts before or is equal';

CREATE FUNCTION ndbox_gt(ndbox, ndbox) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_gt(ndbox, ndbox) IS 'implementation of the > operator';
CREATE OPERATOR > (
    LEFTARG = ndbox, RIGHTARG = ndbox, FUNCTION = ndbox_gt, COMMUTATOR = <,
    NEGATOR = <=, RESTRICT = scalargtsel, JOIN = scalargtjoinsel
);
COMMENT ON OPERATOR > (ndbox, ndbox) IS 'sorts after';

CREATE FUNCTION ndbox_ge(ndbox, ndbox) RETURNS bool
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_ge(ndbox, ndbox) IS 'implementation of the >= operator';
CREATE OPERATOR >= (
    LEFTARG = ndbox, RIGHTARG = ndbox, FUNCTION = ndbox_ge, COMMUTATOR = <=,
    NEGATOR = <, RESTRICT = scalargesel, JOIN = scalargejoinsel
);
COMMENT ON OPERATOR >= (ndbox, ndbox) IS 'sorts after or is equal';

CREATE FUNCTION ndbox_cmp(ndbox, ndbox) RETURNS int4
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_cmp(ndbox, ndbox) IS 'B-tree comparison';

CREATE OPERATOR CLASS ndbox_ops DEFAULT FOR TYPE ndbox USING btree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >,
    FUNCTION 1 ndbox_cmp(ndbox, ndbox);
COMMENT ON OPERATOR CLASS ndbox_ops USING btree IS 'order by dimension, then coordinates';
COMMENT ON OPERATOR FAMILY ndbox_ops USING btree IS 'order by dimension, then coordinates';

CREATE FUNCTION ndbox_hash(ndbox) RETURNS int4
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_hash(ndbox) IS 'hash';

CREATE FUNCTION ndbox_hash_extended(ndbox, int8) RETURNS int8
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ndbox_hash_extended(ndbox, int8) IS 'hash with a seed';

CREATE OPERATOR CLASS ndbox_ops DEFAULT FOR TYPE ndbox USING hash AS
    OPERATOR 1 =,
    FUNCTION 1 ndbox_hash(ndbox), FUNCTION 2 ndbox_hash_extended(ndbox, int8);
COMMENT ON OPERATOR CLASS ndbox_ops USING hash IS 'hash of the coordinates';
COMMENT ON OPERATOR FAMILY ndbox_ops USING hash IS 'hash of the coordinates';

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

-- Operator classes of ndpoint and ndbox. The strategy numbers are those of src/classes/nd.rs.

CREATE FUNCTION nirtree_ndpoint_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_ndpoint_support(internal) IS 'index support for ndpoint';

CREATE OPERATOR CLASS ndpoint_ops DEFAULT FOR TYPE ndpoint USING nirtree AS
    OPERATOR 3 && (ndpoint, ndbox),
    OPERATOR 8 <@ (ndpoint, ndbox),
    OPERATOR 15 <-> (ndpoint, ndbox) FOR ORDER BY pg_catalog.float_ops,
    OPERATOR 26 = (ndpoint, ndpoint),
    OPERATOR 35 <-> (ndpoint, ndpoint) FOR ORDER BY pg_catalog.float_ops,
    FUNCTION 1 nirtree_ndpoint_support(internal);
COMMENT ON OPERATOR CLASS ndpoint_ops USING nirtree IS 'indexes ndpoint';
COMMENT ON OPERATOR FAMILY ndpoint_ops USING nirtree IS 'indexes ndpoint';

CREATE OPERATOR CLASS ndpoint_ops DEFAULT FOR TYPE ndpoint USING rrstar AS
    OPERATOR 3 && (ndpoint, ndbox),
    OPERATOR 8 <@ (ndpoint, ndbox),
    OPERATOR 15 <-> (ndpoint, ndbox) FOR ORDER BY pg_catalog.float_ops,
    OPERATOR 26 = (ndpoint, ndpoint),
    OPERATOR 35 <-> (ndpoint, ndpoint) FOR ORDER BY pg_catalog.float_ops,
    FUNCTION 1 nirtree_ndpoint_support(internal);
COMMENT ON OPERATOR CLASS ndpoint_ops USING rrstar IS 'indexes ndpoint';
COMMENT ON OPERATOR FAMILY ndpoint_ops USING rrstar IS 'indexes ndpoint';

CREATE OPERATOR CLASS ndpoint_ops DEFAULT FOR TYPE ndpoint USING ertree AS
    OPERATOR 3 && (ndpoint, ndbox),
    OPERATOR 8 <@ (ndpoint, ndbox),
    OPERATOR 15 <-> (ndpoint, ndbox) FOR ORDER BY pg_catalog.float_ops,
    OPERATOR 26 = (ndpoint, ndpoint),
    OPERATOR 35 <-> (ndpoint, ndpoint) FOR ORDER BY pg_catalog.float_ops,
    FUNCTION 1 nirtree_ndpoint_support(internal);
COMMENT ON OPERATOR CLASS ndpoint_ops USING ertree IS 'indexes ndpoint';
COMMENT ON OPERATOR FAMILY ndpoint_ops USING ertree IS 'indexes ndpoint';

CREATE FUNCTION nirtree_ndbox_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_ndbox_support(internal) IS 'index support for ndbox';

CREATE OPERATOR CLASS ndbox_ops DEFAULT FOR TYPE ndbox USING nirtree AS
    OPERATOR 3 && (ndbox, ndbox),
    OPERATOR 6 = (ndbox, ndbox),
    OPERATOR 7 @> (ndbox, ndbox),
    OPERATOR 8 <@ (ndbox, ndbox),
    OPERATOR 15 <-> (ndbox, ndbox) FOR ORDER BY pg_catalog.float_ops,
    OPERATOR 23 && (ndbox, ndpoint),
    OPERATOR 27 @> (ndbox, ndpoint),
    OPERATOR 35 <-> (ndbox, ndpoint) FOR ORDER BY pg_catalog.float_ops,
    FUNCTION 1 nirtree_ndbox_support(internal);
COMMENT ON OPERATOR CLASS ndbox_ops USING nirtree IS 'indexes ndbox';
COMMENT ON OPERATOR FAMILY ndbox_ops USING nirtree IS 'indexes ndbox';

CREATE OPERATOR CLASS ndbox_ops DEFAULT FOR TYPE ndbox USING rrstar AS
    OPERATOR 3 && (ndbox, ndbox),
    OPERATOR 6 = (ndbox, ndbox),
    OPERATOR 7 @> (ndbox, ndbox),
    OPERATOR 8 <@ (ndbox, ndbox),
    OPERATOR 15 <-> (ndbox, ndbox) FOR ORDER BY pg_catalog.float_ops,
    OPERATOR 23 && (ndbox, ndpoint),
    OPERATOR 27 @> (ndbox, ndpoint),
    OPERATOR 35 <-> (ndbox, ndpoint) FOR ORDER BY pg_catalog.float_ops,
    FUNCTION 1 nirtree_ndbox_support(internal);
COMMENT ON OPERATOR CLASS ndbox_ops USING rrstar IS 'indexes ndbox';
COMMENT ON OPERATOR FAMILY ndbox_ops USING rrstar IS 'indexes ndbox';

-- Operator classes of point. The strategy numbers are those of src/classes/point.rs and plane.rs.

CREATE FUNCTION nirtree_point_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_point_support(internal) IS 'index support for point';

CREATE OPERATOR CLASS point_ops DEFAULT FOR TYPE point USING nirtree AS
    OPERATOR 1 << (point, point),
    OPERATOR 3 && (point, box),
    OPERATOR 5 >> (point, point),
    OPERATOR 6 ~= (point, point),
    OPERATOR 10 <<| (point, point),
    OPERATOR 11 |>> (point, point),
    OPERATOR 15 <-> (point, point) FOR ORDER BY pg_catalog.float_ops,
    OPERATOR 28 <@ (point, box),
    OPERATOR 29 <^ (point, point),
    OPERATOR 30 >^ (point, point),
    OPERATOR 48 <@ (point, polygon),
    OPERATOR 68 <@ (point, circle),
    FUNCTION 1 nirtree_point_support(internal);
COMMENT ON OPERATOR CLASS point_ops USING nirtree IS 'indexes point';
COMMENT ON OPERATOR FAMILY point_ops USING nirtree IS 'indexes point';

CREATE OPERATOR CLASS point_ops DEFAULT FOR TYPE point USING rrstar AS
    OPERATOR 1 << (point, point),
    OPERATOR 3 && (point, box),
    OPERATOR 5 >> (point, point),
    OPERATOR 6 ~= (point, point),
    OPERATOR 10 <<| (point, point),
    OPERATOR 11 |>> (point, point),
    OPERATOR 15 <-> (point, point) FOR ORDER BY pg_catalog.float_ops,
    OPERATOR 28 <@ (point, box),
    OPERATOR 29 <^ (point, point),
    OPERATOR 30 >^ (point, point),
    OPERATOR 48 <@ (point, polygon),
    OPERATOR 68 <@ (point, circle),
    FUNCTION 1 nirtree_point_support(internal);
COMMENT ON OPERATOR CLASS point_ops USING rrstar IS 'indexes point';
COMMENT ON OPERATOR FAMILY point_ops USING rrstar IS 'indexes point';

CREATE OPERATOR CLASS point_ops DEFAULT FOR TYPE point USING ertree AS
    OPERATOR 1 << (point, point),
    OPERATOR 3 && (point, box),
    OPERATOR 5 >> (point, point),
    OPERATOR 6 ~= (point, point),
    OPERATOR 10 <<| (point, point),
    OPERATOR 11 |>> (point, point),
    OPERATOR 15 <-> (point, point) FOR ORDER BY pg_catalog.float_ops,
    OPERATOR 28 <@ (point, box),
    OPERATOR 29 <^ (point, point),
    OPERATOR 30 >^ (point, point),
    OPERATOR 48 <@ (point, polygon),
    OPERATOR 68 <@ (point, circle),
    FUNCTION 1 nirtree_point_support(internal);
COMMENT ON OPERATOR CLASS point_ops USING ertree IS 'indexes point';
COMMENT ON OPERATOR FAMILY point_ops USING ertree IS 'indexes point';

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

-- Operator classes of polygon. The strategy numbers are those of src/classes/plane.rs.

CREATE FUNCTION nirtree_polygon_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_polygon_support(internal) IS 'index support for polygon';

CREATE OPERATOR CLASS poly_ops DEFAULT FOR TYPE polygon USING nirtree AS
    OPERATOR 1 << (polygon, polygon),
    OPERATOR 2 &< (polygon, polygon),
    OPERATOR 3 && (polygon, polygon),
    OPERATOR 4 &> (polygon, polygon),
    OPERATOR 5 >> (polygon, polygon),
    OPERATOR 6 ~= (polygon, polygon),
    OPERATOR 7 @> (polygon, polygon),
    OPERATOR 8 <@ (polygon, polygon),
    OPERATOR 9 &<| (polygon, polygon),
    OPERATOR 10 <<| (polygon, polygon),
    OPERATOR 11 |>> (polygon, polygon),
    OPERATOR 12 |&> (polygon, polygon),
    OPERATOR 15 <-> (polygon, point) FOR ORDER BY pg_catalog.float_ops,
    FUNCTION 1 nirtree_polygon_support(internal);
COMMENT ON OPERATOR CLASS poly_ops USING nirtree IS 'indexes polygon';
COMMENT ON OPERATOR FAMILY poly_ops USING nirtree IS 'indexes polygon';

CREATE OPERATOR CLASS poly_ops DEFAULT FOR TYPE polygon USING rrstar AS
    OPERATOR 1 << (polygon, polygon),
    OPERATOR 2 &< (polygon, polygon),
    OPERATOR 3 && (polygon, polygon),
    OPERATOR 4 &> (polygon, polygon),
    OPERATOR 5 >> (polygon, polygon),
    OPERATOR 6 ~= (polygon, polygon),
    OPERATOR 7 @> (polygon, polygon),
    OPERATOR 8 <@ (polygon, polygon),
    OPERATOR 9 &<| (polygon, polygon),
    OPERATOR 10 <<| (polygon, polygon),
    OPERATOR 11 |>> (polygon, polygon),
    OPERATOR 12 |&> (polygon, polygon),
    OPERATOR 15 <-> (polygon, point) FOR ORDER BY pg_catalog.float_ops,
    FUNCTION 1 nirtree_polygon_support(internal);
COMMENT ON OPERATOR CLASS poly_ops USING rrstar IS 'indexes polygon';
COMMENT ON OPERATOR FAMILY poly_ops USING rrstar IS 'indexes polygon';

-- Operator classes of circle. The strategy numbers are those of src/classes/plane.rs.

CREATE FUNCTION nirtree_circle_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_circle_support(internal) IS 'index support for circle';

CREATE OPERATOR CLASS circle_ops DEFAULT FOR TYPE circle USING nirtree AS
    OPERATOR 1 << (circle, circle),
    OPERATOR 2 &< (circle, circle),
    OPERATOR 3 && (circle, circle),
    OPERATOR 4 &> (circle, circle),
    OPERATOR 5 >> (circle, circle),
    OPERATOR 6 ~= (circle, circle),
    OPERATOR 7 @> (circle, circle),
    OPERATOR 8 <@ (circle, circle),
    OPERATOR 9 &<| (circle, circle),
    OPERATOR 10 <<| (circle, circle),
    OPERATOR 11 |>> (circle, circle),
    OPERATOR 12 |&> (circle, circle),
    OPERATOR 15 <-> (circle, point) FOR ORDER BY pg_catalog.float_ops,
    FUNCTION 1 nirtree_circle_support(internal);
COMMENT ON OPERATOR CLASS circle_ops USING nirtree IS 'indexes circle';
COMMENT ON OPERATOR FAMILY circle_ops USING nirtree IS 'indexes circle';

CREATE OPERATOR CLASS circle_ops DEFAULT FOR TYPE circle USING rrstar AS
    OPERATOR 1 << (circle, circle),
    OPERATOR 2 &< (circle, circle),
    OPERATOR 3 && (circle, circle),
    OPERATOR 4 &> (circle, circle),
    OPERATOR 5 >> (circle, circle),
    OPERATOR 6 ~= (circle, circle),
    OPERATOR 7 @> (circle, circle),
    OPERATOR 8 <@ (circle, circle),
    OPERATOR 9 &<| (circle, circle),
    OPERATOR 10 <<| (circle, circle),
    OPERATOR 11 |>> (circle, circle),
    OPERATOR 12 |&> (circle, circle),
    OPERATOR 15 <-> (circle, point) FOR ORDER BY pg_catalog.float_ops,
    FUNCTION 1 nirtree_circle_support(internal);
COMMENT ON OPERATOR CLASS circle_ops USING rrstar IS 'indexes circle';
COMMENT ON OPERATOR FAMILY circle_ops USING rrstar IS 'indexes circle';

-- Operator classes of integers. The strategy numbers are those of
-- src/classes/comparison.rs and integer.rs.

CREATE FUNCTION nirtree_int2_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_int2_support(internal) IS 'index support for int2';

CREATE FUNCTION nirtree_int4_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_int4_support(internal) IS 'index support for int4';

CREATE FUNCTION nirtree_int8_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_int8_support(internal) IS 'index support for int8';

CREATE OPERATOR FAMILY integer_ops USING nirtree;
COMMENT ON OPERATOR FAMILY integer_ops USING nirtree IS 'indexes integers';

CREATE OPERATOR CLASS int2_ops DEFAULT FOR TYPE int2 USING nirtree FAMILY integer_ops AS
    OPERATOR 1 < (int2, int2),
    OPERATOR 2 <= (int2, int2),
    OPERATOR 3 = (int2, int2),
    OPERATOR 4 >= (int2, int2),
    OPERATOR 5 > (int2, int2),
    OPERATOR 11 < (int2, int4),
    OPERATOR 12 <= (int2, int4),
    OPERATOR 13 = (int2, int4),
    OPERATOR 14 >= (int2, int4),
    OPERATOR 15 > (int2, int4),
    OPERATOR 21 < (int2, int8),
    OPERATOR 22 <= (int2, int8),
    OPERATOR 23 = (int2, int8),
    OPERATOR 24 >= (int2, int8),
    OPERATOR 25 > (int2, int8),
    FUNCTION 1 nirtree_int2_support(internal);
COMMENT ON OPERATOR CLASS int2_ops USING nirtree IS 'indexes int2';

CREATE OPERATOR CLASS int4_ops DEFAULT FOR TYPE int4 USING nirtree FAMILY integer_ops AS
    OPERATOR 1 < (int4, int2),
    OPERATOR 2 <= (int4, int2),
    OPERATOR 3 = (int4, int2),
    OPERATOR 4 >= (int4, int2),
    OPERATOR 5 > (int4, int2),
    OPERATOR 11 < (int4, int4),
    OPERATOR 12 <= (int4, int4),
    OPERATOR 13 = (int4, int4),
    OPERATOR 14 >= (int4, int4),
    OPERATOR 15 > (int4, int4),
    OPERATOR 21 < (int4, int8),
    OPERATOR 22 <= (int4, int8),
    OPERATOR 23 = (int4, int8),
    OPERATOR 24 >= (int4, int8),
    OPERATOR 25 > (int4, int8),
    FUNCTION 1 nirtree_int4_support(internal);
COMMENT ON OPERATOR CLASS int4_ops USING nirtree IS 'indexes int4';

CREATE OPERATOR CLASS int8_ops DEFAULT FOR TYPE int8 USING nirtree FAMILY integer_ops AS
    OPERATOR 1 < (int8, int2),
    OPERATOR 2 <= (int8, int2),
    OPERATOR 3 = (int8, int2),
    OPERATOR 4 >= (int8, int2),
    OPERATOR 5 > (int8, int2),
    OPERATOR 11 < (int8, int4),
    OPERATOR 12 <= (int8, int4),
    OPERATOR 13 = (int8, int4),
    OPERATOR 14 >= (int8, int4),
    OPERATOR 15 > (int8, int4),
    OPERATOR 21 < (int8, int8),
    OPERATOR 22 <= (int8, int8),
    OPERATOR 23 = (int8, int8),
    OPERATOR 24 >= (int8, int8),
    OPERATOR 25 > (int8, int8),
    FUNCTION 1 nirtree_int8_support(internal);
COMMENT ON OPERATOR CLASS int8_ops USING nirtree IS 'indexes int8';

CREATE OPERATOR FAMILY integer_ops USING rrstar;
COMMENT ON OPERATOR FAMILY integer_ops USING rrstar IS 'indexes integers';

CREATE OPERATOR CLASS int2_ops DEFAULT FOR TYPE int2 USING rrstar FAMILY integer_ops AS
    OPERATOR 1 < (int2, int2),
    OPERATOR 2 <= (int2, int2),
    OPERATOR 3 = (int2, int2),
    OPERATOR 4 >= (int2, int2),
    OPERATOR 5 > (int2, int2),
    OPERATOR 11 < (int2, int4),
    OPERATOR 12 <= (int2, int4),
    OPERATOR 13 = (int2, int4),
    OPERATOR 14 >= (int2, int4),
    OPERATOR 15 > (int2, int4),
    OPERATOR 21 < (int2, int8),
    OPERATOR 22 <= (int2, int8),
    OPERATOR 23 = (int2, int8),
    OPERATOR 24 >= (int2, int8),
    OPERATOR 25 > (int2, int8),
    FUNCTION 1 nirtree_int2_support(internal);
COMMENT ON OPERATOR CLASS int2_ops USING rrstar IS 'indexes int2';

CREATE OPERATOR CLASS int4_ops DEFAULT FOR TYPE int4 USING rrstar FAMILY integer_ops AS
    OPERATOR 1 < (int4, int2),
    OPERATOR 2 <= (int4, int2),
    OPERATOR 3 = (int4, int2),
    OPERATOR 4 >= (int4, int2),
    OPERATOR 5 > (int4, int2),
    OPERATOR 11 < (int4, int4),
    OPERATOR 12 <= (int4, int4),
    OPERATOR 13 = (int4, int4),
    OPERATOR 14 >= (int4, int4),
    OPERATOR 15 > (int4, int4),
    OPERATOR 21 < (int4, int8),
    OPERATOR 22 <= (int4, int8),
    OPERATOR 23 = (int4, int8),
    OPERATOR 24 >= (int4, int8),
    OPERATOR 25 > (int4, int8),
    FUNCTION 1 nirtree_int4_support(internal);
COMMENT ON OPERATOR CLASS int4_ops USING rrstar IS 'indexes int4';

CREATE OPERATOR CLASS int8_ops DEFAULT FOR TYPE int8 USING rrstar FAMILY integer_ops AS
    OPERATOR 1 < (int8, int2),
    OPERATOR 2 <= (int8, int2),
    OPERATOR 3 = (int8, int2),
    OPERATOR 4 >= (int8, int2),
    OPERATOR 5 > (int8, int2),
    OPERATOR 11 < (int8, int4),
    OPERATOR 12 <= (int8, int4),
    OPERATOR 13 = (int8, int4),
    OPERATOR 14 >= (int8, int4),
    OPERATOR 15 > (int8, int4),
    OPERATOR 21 < (int8, int8),
    OPERATOR 22 <= (int8, int8),
    OPERATOR 23 = (int8, int8),
    OPERATOR 24 >= (int8, int8),
    OPERATOR 25 > (int8, int8),
    FUNCTION 1 nirtree_int8_support(internal);
COMMENT ON OPERATOR CLASS int8_ops USING rrstar IS 'indexes int8';

-- Operator classes of floating-point numbers. The strategy numbers are those of
-- src/classes/comparison.rs and float.rs.

CREATE FUNCTION nirtree_float4_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_float4_support(internal) IS 'index support for float4';

CREATE FUNCTION nirtree_float8_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_float8_support(internal) IS 'index support for float8';

CREATE OPERATOR FAMILY float_ops USING nirtree;
COMMENT ON OPERATOR FAMILY float_ops USING nirtree IS 'indexes floating-point numbers';

CREATE OPERATOR CLASS float4_ops DEFAULT FOR TYPE float4 USING nirtree FAMILY float_ops AS
    OPERATOR 1 < (float4, float4),
    OPERATOR 2 <= (float4, float4),
    OPERATOR 3 = (float4, float4),
    OPERATOR 4 >= (float4, float4),
    OPERATOR 5 > (float4, float4),
    OPERATOR 11 < (float4, float8),
    OPERATOR 12 <= (float4, float8),
    OPERATOR 13 = (float4, float8),
    OPERATOR 14 >= (float4, float8),
    OPERATOR 15 > (float4, float8),
    FUNCTION 1 nirtree_float4_support(internal);
COMMENT ON OPERATOR CLASS float4_ops USING nirtree IS 'indexes float4';

CREATE OPERATOR CLASS float8_ops DEFAULT FOR TYPE float8 USING nirtree FAMILY float_ops AS
    OPERATOR 1 < (float8, float4),
    OPERATOR 2 <= (float8, float4),
    OPERATOR 3 = (float8, float4),
    OPERATOR 4 >= (float8, float4),
    OPERATOR 5 > (float8, float4),
    OPERATOR 11 < (float8, float8),
    OPERATOR 12 <= (float8, float8),
    OPERATOR 13 = (float8, float8),
    OPERATOR 14 >= (float8, float8),
    OPERATOR 15 > (float8, float8),
    FUNCTION 1 nirtree_float8_support(internal);
COMMENT ON OPERATOR CLASS float8_ops USING nirtree IS 'indexes float8';

CREATE OPERATOR FAMILY float_ops USING rrstar;
COMMENT ON OPERATOR FAMILY float_ops USING rrstar IS 'indexes floating-point numbers';

CREATE OPERATOR CLASS float4_ops DEFAULT FOR TYPE float4 USING rrstar FAMILY float_ops AS
    OPERATOR 1 < (float4, float4),
    OPERATOR 2 <= (float4, float4),
    OPERATOR 3 = (float4, float4),
    OPERATOR 4 >= (float4, float4),
    OPERATOR 5 > (float4, float4),
    OPERATOR 11 < (float4, float8),
    OPERATOR 12 <= (float4, float8),
    OPERATOR 13 = (float4, float8),
    OPERATOR 14 >= (float4, float8),
    OPERATOR 15 > (float4, float8),
    FUNCTION 1 nirtree_float4_support(internal);
COMMENT ON OPERATOR CLASS float4_ops USING rrstar IS 'indexes float4';

CREATE OPERATOR CLASS float8_ops DEFAULT FOR TYPE float8 USING rrstar FAMILY float_ops AS
    OPERATOR 1 < (float8, float4),
    OPERATOR 2 <= (float8, float4),
    OPERATOR 3 = (float8, float4),
    OPERATOR 4 >= (float8, float4),
    OPERATOR 5 > (float8, float4),
    OPERATOR 11 < (float8, float8),
    OPERATOR 12 <= (float8, float8),
    OPERATOR 13 = (float8, float8),
    OPERATOR 14 >= (float8, float8),
    OPERATOR 15 > (float8, float8),
    FUNCTION 1 nirtree_float8_support(internal);
COMMENT ON OPERATOR CLASS float8_ops USING rrstar IS 'indexes float8';

-- Operator classes of dates and timestamps. The strategy numbers are those of
-- src/classes/comparison.rs and datetime.rs.

CREATE FUNCTION nirtree_date_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_date_support(internal) IS 'index support for date';

CREATE FUNCTION nirtree_timestamp_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_timestamp_support(internal) IS 'index support for timestamp';

CREATE FUNCTION nirtree_timestamptz_support(internal) RETURNS internal
    AS 'MODULE_PATHNAME' LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION nirtree_timestamptz_support(internal) IS 'index support for timestamptz';

CREATE OPERATOR FAMILY datetime_ops USING nirtree;
COMMENT ON OPERATOR FAMILY datetime_ops USING nirtree IS 'indexes dates and timestamps';

CREATE OPERATOR CLASS date_ops DEFAULT FOR TYPE date USING nirtree FAMILY datetime_ops AS
    OPERATOR 1 < (date, date),
    OPERATOR 2 <= (date, date),
    OPERATOR 3 = (date, date),
    OPERATOR 4 >= (date, date),
    OPERATOR 5 > (date, date),
    OPERATOR 11 < (date, timestamp),
    OPERATOR 12 <= (date, timestamp),
    OPERATOR 13 = (date, timestamp),
    OPERATOR 14 >= (date, timestamp),
    OPERATOR 15 > (date, timestamp),
    OPERATOR 21 < (date, timestamptz),
    OPERATOR 22 <= (date, timestamptz),
    OPERATOR 23 = (date, timestamptz),
    OPERATOR 24 >= (date, timestamptz),
    OPERATOR 25 > (date, timestamptz),
    FUNCTION 1 nirtree_date_support(internal);
COMMENT ON OPERATOR CLASS date_ops USING nirtree IS 'indexes date';

CREATE OPERATOR CLASS timestamp_ops DEFAULT FOR TYPE timestamp USING nirtree FAMILY datetime_ops AS
    OPERATOR 1 < (timestamp, date),
    OPERATOR 2 <= (timestamp, date),
    OPERATOR 3 = (timestamp, date),
    OPERATOR 4 >= (timestamp, date),
    OPERATOR 5 > (timestamp, date),
    OPERATOR 11 < (timestamp, timestamp),
    OPERATOR 12 <= (timestamp, timestamp),
    OPERATOR 13 = (timestamp, timestamp),
    OPERATOR 14 >= (timestamp, timestamp),
    OPERATOR 15 > (timestamp, timestamp),
    OPERATOR 21 < (timestamp, timestamptz),
    OPERATOR 22 <= (timestamp, timestamptz),
    OPERATOR 23 = (timestamp, timestamptz),
    OPERATOR 24 >= (timestamp, timestamptz),
    OPERATOR 25 > (timestamp, timestamptz),
    FUNCTION 1 nirtree_timestamp_support(internal);
COMMENT ON OPERATOR CLASS timestamp_ops USING nirtree IS 'indexes timestamp';

CREATE OPERATOR CLASS timestamptz_ops DEFAULT FOR TYPE timestamptz USING nirtree FAMILY datetime_ops AS
    OPERATOR 1 < (timestamptz, date),
    OPERATOR 2 <= (timestamptz, date),
    OPERATOR 3 = (timestamptz, date),
    OPERATOR 4 >= (timestamptz, date),
    OPERATOR 5 > (timestamptz, date),
    OPERATOR 11 < (timestamptz, timestamp),
    OPERATOR 12 <= (timestamptz, timestamp),
    OPERATOR 13 = (timestamptz, timestamp),
    OPERATOR 14 >= (timestamptz, timestamp),
    OPERATOR 15 > (timestamptz, timestamp),
    OPERATOR 21 < (timestamptz, timestamptz),
    OPERATOR 22 <= (timestamptz, timestamptz),
    OPERATOR 23 = (timestamptz, timestamptz),
    OPERATOR 24 >= (timestamptz, timestamptz),
    OPERATOR 25 > (timestamptz, timestamptz),
    FUNCTION 1 nirtree_timestamptz_support(internal);
COMMENT ON OPERATOR CLASS timestamptz_ops USING nirtree IS 'indexes timestamptz';

CREATE OPERATOR FAMILY datetime_ops USING rrstar;
COMMENT ON OPERATOR FAMILY datetime_ops USING rrstar IS 'indexes dates and timestamps';

CREATE OPERATOR CLASS date_ops DEFAULT FOR TYPE date USING rrstar FAMILY datetime_ops AS
    OPERATOR 1 < (date, date),
    OPERATOR 2 <= (date, date),
    OPERATOR 3 = (date, date),
    OPERATOR 4 >= (date, date),
    OPERATOR 5 > (date, date),
    OPERATOR 11 < (date, timestamp),
    OPERATOR 12 <= (date, timestamp),
    OPERATOR 13 = (date, timestamp),
    OPERATOR 14 >= (date, timestamp),
    OPERATOR 15 > (date, timestamp),
    OPERATOR 21 < (date, timestamptz),
    OPERATOR 22 <= (date, timestamptz),
    OPERATOR 23 = (date, timestamptz),
    OPERATOR 24 >= (date, timestamptz),
    OPERATOR 25 > (date, timestamptz),
    FUNCTION 1 nirtree_date_support(internal);
COMMENT ON OPERATOR CLASS date_ops USING rrstar IS 'indexes date';

CREATE OPERATOR CLASS timestamp_ops DEFAULT FOR TYPE timestamp USING rrstar FAMILY datetime_ops AS
    OPERATOR 1 < (timestamp, date),
    OPERATOR 2 <= (timestamp, date),
    OPERATOR 3 = (timestamp, date),
    OPERATOR 4 >= (timestamp, date),
    OPERATOR 5 > (timestamp, date),
    OPERATOR 11 < (timestamp, timestamp),
    OPERATOR 12 <= (timestamp, timestamp),
    OPERATOR 13 = (timestamp, timestamp),
    OPERATOR 14 >= (timestamp, timestamp),
    OPERATOR 15 > (timestamp, timestamp),
    OPERATOR 21 < (timestamp, timestamptz),
    OPERATOR 22 <= (timestamp, timestamptz),
    OPERATOR 23 = (timestamp, timestamptz),
    OPERATOR 24 >= (timestamp, timestamptz),
    OPERATOR 25 > (timestamp, timestamptz),
    FUNCTION 1 nirtree_timestamp_support(internal);
COMMENT ON OPERATOR CLASS timestamp_ops USING rrstar IS 'indexes timestamp';

CREATE OPERATOR CLASS timestamptz_ops DEFAULT FOR TYPE timestamptz USING rrstar FAMILY datetime_ops AS
    OPERATOR 1 < (timestamptz, date),
    OPERATOR 2 <= (timestamptz, date),
    OPERATOR 3 = (timestamptz, date),
    OPERATOR 4 >= (timestamptz, date),
    OPERATOR 5 > (timestamptz, date),
    OPERATOR 11 < (timestamptz, timestamp),
    OPERATOR 12 <= (timestamptz, timestamp),
    OPERATOR 13 = (timestamptz, timestamp),
    OPERATOR 14 >= (timestamptz, timestamp),
    OPERATOR 15 > (timestamptz, timestamp),
    OPERATOR 21 < (timestamptz, timestamptz),
    OPERATOR 22 <= (timestamptz, timestamptz),
    OPERATOR 23 = (timestamptz, timestamptz),
    OPERATOR 24 >= (timestamptz, timestamptz),
    OPERATOR 25 > (timestamptz, timestamptz),
    FUNCTION 1 nirtree_timestamptz_support(internal);
COMMENT ON OPERATOR CLASS timestamptz_ops USING rrstar IS 'indexes timestamptz';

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
