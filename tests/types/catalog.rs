//! How the types and their operators are declared.

use crate::support::Db;

const MEMBERS: &str = "(SELECT classid, objid FROM pg_depend WHERE deptype = 'e' AND refobjid =
                           (SELECT oid FROM pg_extension WHERE extname = 'nirtree')) AS members";
const TYPES: &str = "ARRAY['ndpoint'::regtype::oid, 'ndbox'::regtype::oid]";

#[test]
fn functions_on_the_types_are_immutable_strict_and_parallel_safe() {
    let labels = format!(
        "SELECT DISTINCT provolatile, proisstrict, proparallel FROM pg_proc
         WHERE (proargtypes::oid[] || prorettype) && {TYPES} AND proname <> 'nirtree_extent'"
    );
    assert_eq!(Db::new().text(&labels), "i|t|s");
}

/// Only the planner writes `#<->`, and always with the column on its left.
#[test]
fn every_operator_has_a_commutator_and_every_predicate_has_estimators() {
    let incomplete = format!(
        "SELECT oid::regoperator FROM pg_operator JOIN {MEMBERS} ON objid = oid
         WHERE oprcode = 0 OR oprcom = 0 AND oprname <> '#<->'
            OR oprresult = 'bool'::regtype AND (oprrest = 0 OR oprjoin = 0)"
    );
    assert_eq!(Db::new().text(&incomplete), "");
}

#[test]
fn no_cast_to_another_type_is_implicit() {
    let contexts = format!(
        "SELECT DISTINCT castcontext FROM pg_cast
         WHERE ARRAY[castsource, casttarget] && {TYPES} AND castsource <> casttarget"
    );
    assert_eq!(Db::new().text(&contexts), "a");
}

#[test]
fn the_btree_and_hash_classes_are_valid() {
    let valid = format!(
        "SELECT amvalidate(c.oid) FROM pg_opclass c JOIN pg_am m ON m.oid = opcmethod
         WHERE opcintype = ANY ({TYPES}) AND amname IN ('btree', 'hash')"
    );
    assert_eq!(Db::new().rows(&valid), ["t"; 4]);
}

#[test]
fn the_types_work_from_another_schema_with_an_empty_search_path() {
    let mut db = Db::new();
    db.execute(
        "CREATE SCHEMA a; CREATE SCHEMA b; SET search_path = '';
         DROP EXTENSION nirtree; CREATE EXTENSION nirtree SCHEMA a;
         ALTER EXTENSION nirtree SET SCHEMA b;
         CREATE TABLE public.t (p b.ndpoint(2) UNIQUE);
         INSERT INTO public.t VALUES (point(1, 2)), (b.ndpoint(5, 5));
         ANALYZE public.t",
    );
    let query = "SELECT DISTINCT p FROM public.t WHERE p OPERATOR(b.&&) '(0,0),(3,3)'";
    assert_eq!(db.text(query), "(1, 2)");
}
