//! Beside GiST on the same `geometry` column.

use crate::postgis::database;
use crate::support::METHODS;

/// Each kind of layer: its shape around the point `p`, and its number of rows.
const LAYERS: [(&str, u32); 6] = [
    ("p::geometry(Point, 4326)", 20_000),
    ("p", 500),
    ("ST_MakeLine(p, ST_Translate(p, 0.3, 0.2))", 20_000),
    ("ST_Expand(p, 0.2)", 1000),
    ("ST_Boundary(ST_Buffer(p, 1, 10))", 3000),
    ("ST_Buffer(p, 1, 50)", 1000),
];

fn searches() -> Vec<String> {
    const CENTER: &str = "ST_Point(50, 50, 4326)";
    let mut tails = vec![
        format!("WHERE ST_Contains(t.g, {CENTER})"),
        format!("WHERE ST_Touches(t.g, ST_Expand({CENTER}, 2))"),
        format!("ORDER BY t.g <-> {CENTER} LIMIT 10"),
        "JOIN probes ON t.g && probes.g".to_owned(),
        "JOIN probes ON ST_Intersects(t.g, probes.g)".to_owned(),
        "JOIN probes ON ST_DWithin(t.g, probes.g, 0.5)".to_owned(),
        "WHERE id = ANY (SELECT (SELECT id FROM t ORDER BY t.g <-> probes.g LIMIT 1) FROM probes)"
            .to_owned(),
    ];
    for radius in [0.5, 5.0, 10.0] {
        let disc = format!("ST_Buffer({CENTER}, {radius})");
        tails.extend([
            format!("WHERE t.g && {disc}"),
            format!("WHERE ST_Intersects(t.g, {disc})"),
            format!("WHERE ST_Intersects(t.g, {disc}) AND id % 2 = 0"),
            format!("WHERE ST_Within(t.g, {disc})"),
            format!("WHERE ST_DWithin(t.g, {CENTER}, {radius})"),
        ]);
    }
    tails.iter().map(|tail| format!("SELECT id FROM t {tail}")).collect()
}

#[test]
fn our_index_is_preferred_to_gist_on_points_lines_and_polygons() {
    let Some(db) = &mut database() else { return };
    let anywhere = "ST_Point(random() * 100, random() * 100, 4326)";
    db.execute(&format!(
        "CREATE TABLE probes AS SELECT {anywhere} AS g FROM generate_series(1, 100); ANALYZE probes"
    ));
    let mut lost = Vec::new();
    for (shape, rows) in LAYERS {
        db.execute(&format!(
            "DROP TABLE IF EXISTS t;
             CREATE TABLE t AS SELECT id, {shape} AS g FROM (SELECT id, {anywhere} AS p FROM generate_series(1, {rows}) id) drawn;
             CREATE INDEX theirs ON t USING gist (g); ANALYZE t"
        ));
        // A half-empty index is as large as one that inserts have grown.
        for (method, fillfactor) in METHODS.into_iter().zip([90, 50]) {
            db.execute(&format!(
                "CREATE INDEX ours ON t USING {method} (g) WITH (fillfactor = {fillfactor})"
            ));
            for plan in searches().iter().map(|search| db.plan(search)) {
                if !plan.contains("ours") || plan.contains("theirs") {
                    lost.push(format!("{method}, {shape}:\n{plan:.400}"));
                }
            }
            db.execute("DROP INDEX ours");
        }
    }
    assert!(lost.is_empty(), "{}", lost.join("\n\n"));
}

#[test]
fn our_index_is_preferred_to_gist_on_several_columns() {
    let Some(db) = &mut database().and_then(|mut db| (!db.lacks("btree_gist")).then_some(db))
    else {
        return;
    };
    db.execute(
        "CREATE EXTENSION btree_gist;
         CREATE TABLE t AS SELECT ST_Point(random(), random()) AS g, (random() * 1000)::int AS day, n AS id
             FROM generate_series(1, 20000) n;
         CREATE INDEX theirs ON t USING gist (g, day); CREATE INDEX ours ON t USING nirtree (g, day); ANALYZE t",
    );
    let window = "g && ST_MakeEnvelope(0.4, 0.4, 0.5, 0.5)";
    for test in [window, "day = 7", &format!("{window} AND day BETWEEN 7 AND 90")] {
        let plan = db.plan(&format!("SELECT id FROM t WHERE {test}"));
        assert!(plan.contains("ours") && !plan.contains("theirs"), "{plan}");
    }
}
