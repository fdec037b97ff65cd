//! Every operator and ordering of every class, on awkward rows, built and grown: the buffers that it
//! reads beside GiST's, and its answers beside a sequential scan's. `NIRTREE_SEED` gives other rows.

mod cases;
mod data;
mod tenants;

use postgres::error::SqlState;

use data::{Data, PROBES, ROWS, value};

use crate::search::oracle::{Scan, WRITTEN_BY_USERS};
use crate::support::{Db, seed};

/// How many times GiST's buffers a search may read.
const MOST: f64 = 1.5;

/// The searches that read more. `docs/switching-from-gist.md` gives the reason for each.
const EXCEPTIONS: [(&str, &str, Data); 5] = [
    ("polygon", "<->", Data::Repeated),
    ("circle", "<->", Data::Nested),
    ("geometry of a point", "&&", Data::Nan),
    ("3-D line", "@@", Data::Empty),
    ("3-D point", "<<->>", Data::Gridded),
];

/// A column, and what GiST indexes in its place.
#[derive(Clone, Copy)]
struct Column {
    /// What [`value`] knows it by.
    values: &'static str,
    sql_type: &'static str,
    peer_values: &'static str,
    peer_type: &'static str,
    /// The operator class of both, if it is not the default.
    class: &'static str,
}

impl Column {
    const fn new(sql_type: &'static str) -> Self {
        Self { values: sql_type, sql_type, peer_values: sql_type, peer_type: sql_type, class: "" }
    }

    /// The operator and the argument by which GiST does the same search.
    fn peer_search<'a>(self, operator: &'a str, right: &'a str) -> (&'a str, String) {
        match (self.sql_type, operator, right) {
            ("point", "&&", _) => ("<@", value(right)),
            ("box", "&&" | "@>", "point") => (operator, format!("box({})", value(right))),
            ("ndpoint" | "ndbox", ..) => {
                let cube = value(if right == "ndpoint" { "cube of a point" } else { "cube" });
                (operator, format!("CASE WHEN x + y <> 'NaN' THEN {cube} END"))
            }
            (column, "<" | "<=" | "=" | ">=" | ">" | "<>", _) if column != "cube" => {
                (operator, value(self.sql_type))
            }
            _ => (operator, value(right)),
        }
    }
}

/// Makes a table `(id, k)` and its index, and gives the table's name.
fn indexed(db: &mut Db, method: &str, is_built: bool, column: Column, values: &str) -> String {
    let sql_type = if method == "gist" { column.peer_type } else { column.sql_type };
    let table = format!("{method}_{}", if is_built { "built" } else { "grown" });
    let mut steps = [
        format!("INSERT INTO {table} SELECT id, {values} FROM shapes"),
        format!("CREATE INDEX ON {table} USING {method} (k {})", column.class),
    ];
    steps.rotate_left(usize::from(!is_built));
    db.execute(&format!("CREATE TABLE {table} (id int, k {sql_type}); {}", steps.join(";")));
    table
}

/// A query that searches a table for each argument, and gives a digest of each answer.
fn searches(table: &str, operator: &str, argument: &str, orders: bool) -> String {
    let answer = if orders {
        format!(
            "SELECT array_agg(d) FILTER (WHERE id > 0)
             FROM (SELECT id, k {operator} q AS d FROM {table} ORDER BY 2 LIMIT 10) nearest"
        )
    } else {
        format!("SELECT count(*) || ' ' || sum(id) FROM {table} WHERE k {operator} q")
    };
    format!(
        "SELECT ({answer}) FROM (SELECT {argument} AS q FROM probes ORDER BY id OFFSET 0) arguments"
    )
}

/// Gives the searches that read too much, of those on one column and one kind of rows.
fn compare(db: &mut Db, column: Column, data: Data) -> Vec<String> {
    db.execute("BEGIN");
    data.create(db);
    let base = match column.sql_type.split('(').next().unwrap() {
        "mood" => "anyenum",
        name if name.ends_with("multirange") => "anymultirange",
        name if name.ends_with("range") => "anyrange",
        name => name,
    };
    let mut methods = db.methods();
    methods.retain(|method| db.indexes(method, base));
    // GiST gets no row that we have as NULL.
    let (ours, theirs) = (value(column.values), value(column.peer_values));
    let theirs = format!("CASE WHEN ({ours}) IS NOT NULL THEN {theirs} END");
    let tables = [true, false].map(|is_built| {
        let own = methods.iter().map(|method| indexed(db, method, is_built, column, &ours));
        (own.collect::<Vec<_>>(), indexed(db, "gist", is_built, column, &theirs))
    });
    // `|=|` is an error on anything but trajectories.
    let operators = db.rows(&format!(
        "SELECT oprname, typname, amoppurpose FROM pg_amop JOIN pg_operator o ON o.oid = amopopr
             JOIN pg_type t ON t.oid = amoprighttype JOIN pg_am a ON a.oid = amopmethod
         WHERE amname = 'nirtree' AND amoplefttype = '{base}'::regtype AND {WRITTEN_BY_USERS}
             AND (oprname <> '<>' OR amoprighttype = amoplefttype)
             AND amopfamily IN (SELECT opcfamily FROM pg_opclass WHERE opcname = '{0}' OR opcdefault AND '{0}' = '')
             AND oprname <> '|=|'
         ORDER BY amopstrategy",
        column.class
    ));
    assert!(operators.len() >= 2, "{operators:?}");
    let mut too_costly = Vec::new();
    for operator in &operators {
        let [purpose, right, name] = operator.rsplitn(3, '|').collect::<Vec<_>>()[..] else {
            panic!()
        };
        let (orders, right) = (purpose == "o", if name == "~>" { "axis" } else { right });
        // Half the arguments are then the values of rows.
        let right =
            if right == base && column.values.ends_with("point") { column.values } else { right };
        let right = if column.class.is_empty() { right } else { column.values };
        let right = &data::actual_type(column.sql_type, right);
        let query = |table: &str| searches(table, name, &value(right), orders);
        let expected = Scan::Sequential.rows(db, "", &query(&tables[0].0[0]));
        // The planner would not fetch a twentieth of the table in the order of an index.
        let found: u32 = expected
            .iter()
            .filter_map(|answer| answer.split_once(' ')?.0.parse::<u32>().ok())
            .sum();
        let scan = if found > PROBES * ROWS / 20 { Scan::Bitmap } else { Scan::Plain };
        let step = if orders { "Order By:" } else { "Index Cond:" };
        for (own, peer) in &tables {
            let (operator, argument) = column.peer_search(name, right);
            let peer_query = searches(peer, operator, &argument, orders);
            let is_served = !(name == "<>" && base.ends_with("range"));
            let theirs = (is_served && is_right(db, scan, step, &peer_query))
                .then(|| db.pages("SubPlan", &peer_query));
            for table in own {
                let case = format!("{} {name} {right}, {data:?}, {table}", column.values);
                assert_eq!(scan.rows(db, step, &query(table)), expected, "{case}");
                // At this size it has just grown a third level, which GiST has not.
                let is_taller = column.class.ends_with("_nd") && table == "nirtree_grown";
                let allowance = if is_taller { PROBES.into() } else { 0 };
                let ours = db.pages("SubPlan", &query(table)).saturating_sub(allowance);
                if let Some(theirs) = theirs.filter(|&theirs| ours as f64 > MOST * theirs as f64)
                    && !EXCEPTIONS.contains(&(column.values, name, data))
                {
                    too_costly.push(format!("{case}: {ours} buffers for GiST's {theirs}"));
                }
            }
        }
    }
    db.execute("ROLLBACK");
    too_costly
}

/// Whether GiST gives a sequential scan's answers. With NaNs and empty geometries it often does
/// not, and on some other rows it raises "index returned tuples in wrong order".
fn is_right(db: &mut Db, scan: Scan, step: &str, query: &str) -> bool {
    let expected = Scan::Sequential.rows(db, "", query);
    scan.force(db);
    db.execute("SAVEPOINT trial");
    let error = db.client.batch_execute(query).err();
    db.execute("ROLLBACK TO trial");
    assert!(
        error.as_ref().is_none_or(|it| it.code() == Some(&SqlState::INTERNAL_ERROR)),
        "{error:?}"
    );
    error.is_none() && scan.rows(db, step, query) == expected
}

fn assert_costs_no_more(extension: &str, columns: &[Column]) {
    assert_costs_no_more_on(extension, columns, &Data::ALL);
}

fn assert_costs_no_more_on(extension: &str, columns: &[Column], data: &[Data]) {
    let mut db = Db::new();
    if db.lacks(extension.trim_start_matches("nirtree_")) {
        return;
    }
    db.execute(&format!("CREATE EXTENSION IF NOT EXISTS {extension} CASCADE; SET max_parallel_workers_per_gather = 0"));
    db.execute(data::CREATE_MOOD);
    seed(&mut db);
    let cases = columns.iter().flat_map(|&column| data.iter().map(move |&data| (column, data)));
    let too_costly: Vec<_> =
        cases.flat_map(|(column, data)| compare(&mut db, column, data)).collect();
    assert!(too_costly.is_empty(), "in {PROBES} searches each:\n{}", too_costly.join("\n"));
}

#[test]
fn the_built_in_shapes_cost_no_more_than_with_gist() {
    assert_costs_no_more("plpgsql", &["point", "box", "polygon", "circle"].map(Column::new));
}

#[test]
fn cubes_and_our_own_types_cost_no_more_than_cubes_with_gist() {
    let (cubes, points) = (Column::new("cube"), "cube of a point");
    let points = Column { values: points, peer_values: points, ..cubes };
    let own = |sql_type, peer| Column { values: sql_type, sql_type, ..peer };
    assert_costs_no_more(
        "nirtree_cube",
        &[cubes, points, own("ndpoint", points), own("ndbox", cubes)],
    );
}

#[test]
fn geometries_cost_no_more_than_with_gist() {
    let undeclared = Column {
        values: "geometry of a point",
        peer_values: "geometry of a point",
        ..Column::new("geometry")
    };
    let [shapes, plain, loose] =
        ["geometry", "geometry(Point, 4326)", "geometry(Point)"].map(Column::new);
    assert_costs_no_more("nirtree_postgis", &[shapes, plain, loose, undeclared]);
}

#[test]
fn geographies_and_3d_geometries_cost_no_more_than_with_gist() {
    let solid = |values| Column {
        values,
        peer_values: values,
        class: "gist_geometry_ops_nd",
        ..Column::new("geometry")
    };
    let [shapes, points] = ["geography", "geography(Point, 4326)"].map(Column::new);
    assert_costs_no_more_on(
        "nirtree_postgis",
        &[shapes, points, solid("3-D line"), solid("3-D point")],
        &[Data::Repeated, Data::Empty, Data::Thin, Data::Gridded],
    );
}

#[test]
fn numbers_and_times_cost_no_more_than_with_btree_gist() {
    let types = ["int2", "int4", "int8", "float4", "float8", "date", "timestamp", "timestamptz"];
    assert_costs_no_more("btree_gist", &types.map(Column::new));
}

#[test]
fn other_plain_values_cost_no_more_than_with_btree_gist() {
    let columns = ["uuid", "text", "bool", "mood", "numeric"].map(Column::new);
    assert_costs_no_more_on("btree_gist", &columns, &[Data::Repeated, Data::Empty]);
}

#[test]
fn ranges_cost_no_more_than_with_gist() {
    assert_costs_no_more_on(
        "plpgsql",
        &[Column::new("int8range")],
        &[Data::Empty, Data::Thin, Data::Nested],
    );
    assert_costs_no_more_on(
        "plpgsql",
        &["numrange", "int8multirange"].map(Column::new),
        &[Data::Empty],
    );
}
