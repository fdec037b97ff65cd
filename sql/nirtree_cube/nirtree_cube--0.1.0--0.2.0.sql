\echo Use "ALTER EXTENSION nirtree_cube UPDATE" to load this file. \quit

-- The two versions have the same SQL objects.
