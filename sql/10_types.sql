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
