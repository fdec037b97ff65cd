//! Compares index scans with sequential ones.

use super::assert_sound;
use crate::support::Db;

/// Leaves out the rows of `pg_amop` whose operators the planner puts in place of functions. The tests
/// in `exact` reach those through the functions.
pub const WRITTEN_BY_USERS: &str =
    "amopopr NOT IN (SELECT oid FROM pg_operator WHERE oprname ~ '^#|#$')";

/// A way to read a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scan {
    Sequential,
    Plain,
    Bitmap,
    IndexOnly,
}

impl Scan {
    /// Leaves the planner no other way.
    pub fn force(self, db: &mut Db) {
        db.execute(&format!(
            "SET enable_seqscan = {}; SET enable_bitmapscan = {};
             SET enable_indexscan = {}; SET enable_indexonlyscan = {}; SET nirtree.enable_count = off",
            self == Self::Sequential,
            self == Self::Bitmap,
            matches!(self, Self::Plain | Self::IndexOnly),
            self == Self::IndexOnly,
        ));
    }

    /// A query's rows, from a plan that reads this way, and has `step` in it.
    #[track_caller]
    pub fn rows(self, db: &mut Db, step: &str, query: &str) -> Vec<String> {
        self.force(db);
        let node = match self {
            Self::Sequential => "Seq Scan on",
            Self::Plain => "Index Scan using",
            Self::Bitmap => "Bitmap Index Scan on",
            Self::IndexOnly => "Index Only Scan using",
        };
        let plan = db.plan(query);
        assert!(plan.contains(node) && plan.contains(step), "no {node} with {step} in:\n{plan}");
        db.rows(query)
    }
}

/// Checks that each scan gives a query the rows that a sequential one does, and returns them.
#[track_caller]
pub fn assert_agrees(db: &mut Db, scans: &[Scan], step: &str, query: &str) -> Vec<String> {
    let expected = Scan::Sequential.rows(db, "", query);
    for scan in scans {
        assert_eq!(scan.rows(db, step, query), expected, "{scan:?}: {query}");
    }
    expected
}

/// The table `source (id, k)`, and indexed copies of it. The arguments to try with an operator
/// are in the table `probes_TYPE (n, q)` for its right-hand type.
pub struct Copies {
    tables: Vec<String>,
    commutes: bool,
}

/// A member of the column's class.
struct Operator {
    name: String,
    commutator: Option<String>,
    right: String,
    orders: bool,
}

impl Copies {
    /// For each method, a copy whose index is built over the rows and one grown by inserts.
    pub fn new(db: &mut Db, methods: &[&str]) -> Self {
        Self::indexed_on(db, methods, "(k)")
    }

    /// The same for other columns of `source`, as `CREATE INDEX` lists them.
    pub fn indexed_on(db: &mut Db, methods: &[&str], columns: &str) -> Self {
        let mut tables = Vec::new();
        for method in methods {
            for way in ["built", "grown"] {
                let table = format!("{method}_{way}");
                let mut steps = [
                    format!("INSERT INTO {table} TABLE source"),
                    format!("CREATE INDEX {table}_k ON {table} USING {method} {columns}"),
                ];
                steps.rotate_left(usize::from(way == "grown"));
                db.execute(&format!("CREATE TABLE {table} (LIKE source); {}", steps.join(";")));
                db.execute(&format!("VACUUM {table}"));
                tables.push(table);
            }
        }
        Self { tables, commutes: true }
    }

    /// Keeps the column on the left. On awkward values, some of the server's own operators differ
    /// from their commutators, so that the answer depends on the plan with any index.
    pub fn without_commuting(self) -> Self {
        Self { commutes: false, ..self }
    }

    pub fn tables(&self) -> &[String] {
        &self.tables
    }

    /// Runs a statement on the source and each copy, with the table's name in place of `{}`.
    pub fn each(&self, db: &mut Db, statement: &str) {
        for table in self.tables.iter().map(String::as_str).chain(["source"]) {
            db.execute(&statement.replace("{}", table));
        }
    }

    /// Verifies each index, and tries every operator of its class in each kind of scan.
    #[track_caller]
    pub fn assert_all_agree(&self, db: &mut Db) {
        self.tables.iter().for_each(|table| assert_sound(db, &format!("{table}_k")));
        let index = format!("'{}_k'::regclass", self.tables[0]);
        let returns: bool =
            db.value(&format!("SELECT pg_index_column_has_property({index}, 1, 'returnable')"));
        let operators = db.rows(&format!(
            "SELECT concat_ws(' ', o.oprname, typname, amoppurpose, c.oprname)
             FROM pg_index JOIN pg_opclass ON pg_opclass.oid = indclass[0]
                 JOIN pg_amop ON amopfamily = opcfamily JOIN pg_type ON pg_type.oid = amoprighttype
                 JOIN pg_operator o ON o.oid = amopopr LEFT JOIN pg_operator c ON c.oid = o.oprcom
             WHERE indexrelid = {index} AND amoplefttype = opcintype AND {WRITTEN_BY_USERS}"
        ));
        let mut well_tried = 0;
        for operator in &operators {
            let words: Vec<_> = operator.split(' ').map(str::to_owned).collect();
            let operator = Operator {
                name: words[0].clone(),
                right: words[1].clone(),
                orders: words[2] == "o",
                commutator: words.get(3).filter(|_| self.commutes).cloned(),
            };
            well_tried += usize::from(self.assert_operator_agrees(db, &operator, returns));
        }
        assert!(well_tried * 2 > operators.len(), "most operators overflow on most arguments");
    }

    /// Gives whether most of the arguments could be tried.
    #[track_caller]
    fn assert_operator_agrees(&self, db: &mut Db, operator: &Operator, returns: bool) -> bool {
        let Operator { name, commutator, right, orders } = operator;
        let usual = format!("k {name} q");
        let commuted = commutator.as_ref().map_or(usual.clone(), |name| format!("q {name} k"));
        // Each answer is a count and a digest.
        let answer = |table: &str, expression: &str, scan: Scan| {
            let row = if scan == Scan::IndexOnly { "hashtext(k::text)" } else { "hashint4(id)" };
            if !orders {
                return format!(
                    "SELECT count(*) || ' ' || sum({row}) FROM {table} WHERE {expression}"
                );
            }
            format!(
                "SELECT count(*) || ' ' || hash_array(array_agg(CASE WHEN d <> 'NaN' THEN d END))
                     || ' ' || count(d)
                 FROM (SELECT {expression} AS d FROM {table} ORDER BY 1
                       LIMIT CASE WHEN n % 8 > 0 THEN 30 END) nearest"
            )
        };
        let query = |answer: String, which: &str| {
            format!("SELECT n, q, ({answer}) FROM probes_{right} WHERE n IN ({which}) ORDER BY n")
        };

        // An argument with which the operator itself overflows has no right answer.
        Scan::Sequential.force(db);
        let all = db.rows(&format!("SELECT n FROM probes_{right}"));
        let is_answerable = |n: &&String| {
            let every_row =
                format!("SELECT count({usual}) FROM source, probes_{right} WHERE n = {n}");
            let error = db.client.batch_execute(&every_row).err();
            let code = error.as_ref().map(|error| error.code().expect("the server lives").code());
            assert!(matches!(code, None | Some("22003" | "22012")), "{error:?}");
            error.is_none()
        };
        let answerable: Vec<_> = all.iter().filter(is_answerable).cloned().collect();
        let is_well_tried = answerable.len() * 2 > all.len();
        let which = answerable.join(",");

        let step = if *orders { "Order By:" } else { "Index Cond:" };
        for scan in [Scan::Plain, Scan::Bitmap, Scan::IndexOnly] {
            if scan == Scan::Bitmap && *orders || scan == Scan::IndexOnly && !returns {
                continue;
            }
            let expected = query(answer("source", &usual, scan), &which);
            let expected = Scan::Sequential.rows(db, "", &expected);
            let finds = expected.iter().any(|row| !row.ends_with("|NULL"));
            assert!(finds || !is_well_tried, "{usual} finds nothing");
            for (table, expression) in self.tables.iter().zip([&usual, &commuted].iter().cycle()) {
                let found = scan.rows(db, step, &query(answer(table, expression, scan), &which));
                assert_eq!(found.len(), expected.len());
                for (found, expected) in found.iter().zip(&expected) {
                    assert_eq!(found, expected, "{expression} on {table}, {scan:?}");
                }
            }
        }
        is_well_tried
    }
}
