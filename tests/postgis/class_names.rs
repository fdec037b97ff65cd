//! Our classes go by PostGIS's names, and by those of the first release.

use super::database;
use crate::search::oracle::{Scan, assert_agrees};
use crate::support::METHODS;

const CLASS_OF_I: &str = "SELECT opcname FROM pg_index JOIN pg_opclass c ON c.oid = indclass[0] WHERE indexrelid = 'i'::regclass";

#[test]
fn each_name_gives_an_index_that_serves_the_functions_and_the_default_has_that_of_postgis() {
    let Some(mut db) = database() else { return };
    // After an UPDATE, a new index would be unusable while another test has an older transaction.
    db.execute("ALTER TABLE places ADD geog geography GENERATED ALWAYS AS (at::geography) STORED");
    for method in METHODS {
        for (column, class, shown) in [
            ("at", "", "gist_geometry_ops_2d"),
            ("at", "gist_geometry_ops_2d", "gist_geometry_ops_2d"),
            ("at", "geometry_ops", "geometry_ops"),
            ("geog", "", "gist_geography_ops"),
            ("geog", "gist_geography_ops", "gist_geography_ops"),
            ("geog", "geography_ops", "geography_ops"),
        ] {
            db.execute(&format!("CREATE INDEX i ON places USING {method} ({column} {class})"));
            assert_eq!(db.text(CLASS_OF_I), shown);
            let query = format!(
                "SELECT id FROM places WHERE ST_DWithin({column}, (SELECT {column} FROM places p WHERE id = 9), 0.1) ORDER BY id"
            );
            assert!(!assert_agrees(&mut db, &[Scan::Plain], "#<->", &query).is_empty());
            db.execute("DROP INDEX i");
        }
    }
}

#[test]
fn an_index_of_the_first_release_has_the_name_of_postgis_after_the_update() {
    let Some(mut db) = database() else { return };
    db.execute(
        "DROP EXTENSION nirtree_postgis; CREATE EXTENSION nirtree_postgis VERSION '0.1.0';
         CREATE INDEX i ON places USING nirtree (at geometry_ops); ALTER EXTENSION nirtree_postgis UPDATE",
    );
    assert_eq!(db.text(CLASS_OF_I), "gist_geometry_ops_2d");
}
