\echo Use "ALTER EXTENSION nirtree UPDATE" to load this file. \quit

-- The two versions have the same SQL objects.
