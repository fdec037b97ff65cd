//! Random rows and arguments. Coordinates are whole numbers, so that edges and ties are common.

use crate::support::Db;

/// A random value of a type, up to `size` wide. `i` must be a column of the query.
pub fn random(kind: &str, dims: usize, size: u32) -> String {
    let at = "round(random() * 100 - 50)";
    let width = format!("round(random() * {size})");
    let point = format!("point({at}, {at})");
    // In many dimensions, only a box that spans most axes meets anything.
    let corners = |constructor: &str| {
        format!(
            "(SELECT {constructor} FROM (
                  SELECT array_agg(at - reach) AS lo, array_agg(at + reach) AS hi FROM (
                      SELECT {at} AS at, CASE WHEN {size} > 10 AND random() * {dims} > 2 THEN 200
                                              ELSE {width} END AS reach
                      FROM generate_series(i, i + {dims} - 1)) axes) corners)"
        )
    };
    match kind {
        "int4" => "(i + 1) / 2 * (1 - i % 2 * 2)".to_owned(),
        "point" => point,
        "box" => format!("box(point(0, 0), point({width}, {width})) + {point}"),
        "circle" => format!("circle({point}, {width})"),
        "polygon" => format!(
            "polygon(format('((0,0),(%s,-%s),(%s,%s))', {width}, {width}, {width}, {width})::path + {point})"
        ),
        "ndpoint" => format!("ndpoint(ARRAY(SELECT {at} FROM generate_series(i, i + {dims} - 1)))"),
        "ndbox" => corners("ndbox(ARRAY[lo, hi])"),
        "cube" => corners("cube(lo, hi)"),
        _ => panic!("no values of {kind}"),
    }
}

/// The types that the operators of a column's class take.
pub fn argument_types(kind: &str) -> Vec<&str> {
    match kind {
        "ndpoint" | "ndbox" => vec!["ndpoint", "ndbox"],
        "point" => vec!["point", "box", "polygon", "circle"],
        "cube" => vec!["cube", "int4"],
        _ => vec![kind, "point"],
    }
}

/// Makes the tables that [`super::oracle::Copies`] reads, with some NULLs in each.
pub fn create(db: &mut Db, kind: &str, dims: usize, rows: usize) {
    db.execute(&format!(
        "CREATE TABLE source (id serial, k {kind});
         INSERT INTO source (k) SELECT CASE WHEN i % 97 > 0 THEN {} END
         FROM generate_series(1, {rows}) i",
        random(kind, dims, 4)
    ));
    for right in argument_types(kind) {
        db.execute(&format!(
            "CREATE TABLE probes_{right} (n serial, q {right});
             INSERT INTO probes_{right} (q) SELECT {} FROM generate_series(1, 8) i;
             INSERT INTO probes_{right} (q) VALUES (NULL)",
            random(right, dims, 30)
        ));
        let taken = match (kind, right) {
            _ if kind == right => "k",
            ("ndbox", "ndpoint") => "nd_lower(k)",
            _ => continue,
        };
        db.execute(&format!("INSERT INTO probes_{right} (q) SELECT {taken} FROM source LIMIT 4"));
    }
}
