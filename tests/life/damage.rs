//! Pages damaged in the files give a clean error and a finding, and `REINDEX` mends them.

use std::path::PathBuf;

use nirtree_cluster::Shutdown;
use nirtree_geometry::{Column, Form, Number, Space};
use nirtree_pages::{
    BlockNumber, Content, Entries, Entry, FORMAT_VERSION, Image, Layout, META, Node, Page, ROOT,
};
use postgres::error::{DbError, SqlState};

use super::rig::{Keys, METHODS, Scan, Server, Table, assert_sound, findings};
use crate::support::Db;

const PAGE_SIZE: usize = 8192;
/// Byte offsets in a tree page, and in the metapage.
const KIND: usize = 24;
const LEVEL: usize = 25;
const COUNT: usize = 28;
const MAGIC: usize = 24;
const VERSION: usize = 28;
const DESCRIPTION: usize = 280;

/// The file of an index of two levels.
struct File {
    path: PathBuf,
    bytes: Vec<u8>,
    layout: Layout,
}

/// A name, and the damage.
type Case<T> = (&'static str, fn(&mut File) -> T);

struct PageCopy(BlockNumber, Image);

impl Page for PageCopy {
    fn block(&self) -> BlockNumber {
        self.0
    }

    fn bytes(&self) -> &[u8] {
        self.1.bytes()
    }
}

impl File {
    fn read(path: PathBuf, method: &str) -> Self {
        let is_nir = method == "nirtree";
        let column = Column { form: Form::Point, number: Number::Float, dims: 2 };
        let space = Space::new(&[column], !is_nir).unwrap();
        let layout = Layout::new(PAGE_SIZE, space, Default::default(), is_nir).unwrap();
        let layout = if method == "ertree" { layout.with_ellipsoids().unwrap() } else { layout };
        Self { bytes: std::fs::read(&path).unwrap(), path, layout }
    }

    fn page(&mut self, block: BlockNumber) -> &mut [u8] {
        &mut self.bytes[block as usize * PAGE_SIZE..][..PAGE_SIZE]
    }

    /// These give the block that they changed.
    fn put(&mut self, block: BlockNumber, offset: usize, bytes: &[u8]) -> BlockNumber {
        self.page(block)[offset..][..bytes.len()].copy_from_slice(bytes);
        block
    }

    fn edit(&mut self, block: BlockNumber, change: impl FnOnce(&mut Node)) -> BlockNumber {
        let mut node = self.node(block);
        change(&mut node);
        self.put(block, 0, node.image(&self.layout).bytes())
    }

    /// Replaces the first entry of a leaf by those that `change` gives.
    fn edit_entry(&mut self, change: impl for<'a> Fn(Entry<'a>, Entry<'a>) -> Vec<Entry<'a>>) {
        let (leaf, mut changed) = (self.leaf(), Entries::new(&self.layout));
        self.edit(leaf, |node| {
            let Content::Leaf(entries) = &mut node.content else { panic!("not a leaf") };
            changed.extend(change(entries.get(0), entries.get(1)));
            changed.extend(entries.iter().skip(1));
            *entries = changed;
        });
    }

    /// Makes the root's first child `block`, and gives that.
    fn link_to(&mut self, block: BlockNumber) -> BlockNumber {
        self.edit(ROOT, |node| {
            let Content::Inner(slots) = &mut node.content else { panic!("the root is a leaf") };
            slots.0[0].child = block;
        });
        block
    }

    fn node(&mut self, block: BlockNumber) -> Node {
        let mut image = Image::zeroed(PAGE_SIZE);
        image.bytes_mut().copy_from_slice(self.page(block));
        Node::read(&self.layout, &PageCopy(block, image)).unwrap()
    }

    fn leaf(&mut self) -> BlockNumber {
        let Content::Inner(slots) = self.node(ROOT).content else { panic!("the root is a leaf") };
        slots.0[0].child
    }

    fn put_in_leaf(&mut self, offset: usize, bytes: &[u8]) -> BlockNumber {
        let leaf = self.leaf();
        self.put(leaf, offset, bytes)
    }
}

/// Makes an index for each method and each case, damages it while the server is down, and then
/// shows `check` what the damage gave. In the end `REINDEX` must mend it.
fn with_damage<T>(cases: &[Case<T>], check: impl Fn(&mut Db, &Table, T)) {
    let mut server = Server::start(&["statement_timeout = 60s"]);
    let (mut db, mut victims) = (server.session(), Vec::new());
    for (name, damage) in cases {
        for method in METHODS {
            let table = Table::create(&mut db, "", name, method, Keys::Plain);
            table.fill(&mut db, 1000);
            db.execute(&format!("REINDEX TABLE {table}"));
            let path = db.text(&format!("SELECT pg_relation_filepath('{}')", table.index()));
            victims.push((table, server.cluster.data_dir().join(path), damage));
        }
    }
    server.cluster.stop(Shutdown::Fast).unwrap();
    let mut damaged = Vec::new();
    for (table, path, damage) in victims {
        let mut file = File::read(path, table.method);
        damaged.push((table, damage(&mut file)));
        std::fs::write(file.path, file.bytes).unwrap();
    }
    server.cluster.restart().unwrap();
    let mut db = server.session();
    for (table, outcome) in damaged {
        println!("{table}");
        check(&mut db, &table, outcome);
        db.execute(&format!("REINDEX INDEX {}", table.index()));
        assert_sound(&mut db, &table);
    }
}

fn assert_clean(error: Option<&DbError>, table: &Table) {
    let error = error.expect("the server is up");
    assert_eq!(error.code(), &SqlState::INDEX_CORRUPTED, "{error}");
    let message = error.message();
    assert!(message.contains(&format!("\"{}\"", table.index())), "{error}");
    assert!(message.contains("at block "), "{error}");
    assert!(error.hint().is_some_and(|hint| hint.contains("REINDEX")), "{error}");
}

#[test]
fn a_damaged_page_gives_an_error_that_names_it_and_a_finding() {
    let cases: &[Case<BlockNumber>] = &[
        ("leaf_kind", |file| file.put_in_leaf(KIND, b"?")),
        ("root_kind", |file| file.put(ROOT, KIND, b"L")),
        ("leaf_count", |file| file.put_in_leaf(COUNT, &[0xff; 2])),
        ("low_leaf_count", |file| file.put_in_leaf(COUNT, &1_u16.to_ne_bytes())),
        ("root_count", |file| file.put(ROOT, COUNT, &[0xff; 2])),
        ("leaf_level", |file| file.put_in_leaf(LEVEL, &[3])),
        ("root_level", |file| file.put(ROOT, LEVEL, &[200])),
        ("child_past_the_end", |file| file.link_to(1_000_000)),
        ("child_invalid", |file| file.link_to(BlockNumber::MAX)),
        ("child_is_metapage", |file| file.link_to(META)),
        ("child_is_root", |file| file.link_to(ROOT)),
        ("right_link_cycle", |file| {
            let leaf = file.leaf();
            file.edit(leaf, |node| (node.header.right, node.header.split) = (leaf, 1 << 40))
        }),
        ("zeroed_leaf", |file| file.put_in_leaf(0, &[0; PAGE_SIZE])),
        ("zeroed_root", |file| file.put(ROOT, 0, &[0; PAGE_SIZE])),
        ("zeroed_metapage", |file| file.put(META, 0, &[0; PAGE_SIZE])),
        ("signature", |file| file.put(META, MAGIC, b"GiST")),
        ("description", |file| file.put(META, DESCRIPTION, &[0x7f; 2])),
        ("newer_format", |file| file.put(META, VERSION, &(FORMAT_VERSION + 1).to_ne_bytes())),
        ("cut_short", |file| {
            let last = file.bytes.len() / PAGE_SIZE - 1;
            file.bytes.truncate(last * PAGE_SIZE);
            last as BlockNumber
        }),
    ];
    with_damage(cases, |db, table, block| {
        for scan in Scan::ALL {
            let query = scan.query(table, &table.anywhere());
            scan.choose(&mut db.client, table, &query).unwrap();
            let error = db.error(&query);
            assert_clean(Some(&error), table);
            assert!(error.message().contains(&format!("at block {block}:")), "{error}");
        }
        let found = findings(&mut db.client, table).unwrap();
        // A link that cannot be right is the fault of the page that holds it.
        let blamed = if table.name.starts_with("child") { vec![block, ROOT] } else { vec![block] };
        let blames =
            |block: &BlockNumber| found.iter().any(|row| row.starts_with(&format!("{block}|")));
        assert!(blamed.iter().any(blames), "{found:?}");

        // Other work need not come across the damage, but must end cleanly if it does.
        for sql in [
            format!("SELECT count(*) FROM nirtree_stats('{}')", table.index()),
            format!("SELECT count(*) FROM nirtree_regions('{}')", table.index()),
            table.insert(1000, "random()", "random()"),
            format!("VACUUM {table}"),
        ] {
            if let Err(error) = db.client.batch_execute(&sql) {
                assert_clean(error.as_db_error(), table);
            }
        }
    });
}

#[test]
fn heapallindexed_finds_a_wrong_missing_or_repeated_entry() {
    let cases: &[Case<&str>] = &[
        ("wrong_key", |file| {
            file.edit_entry(|entry, next| vec![Entry { key: next.key, ..entry }]);
            "has no entry"
        }),
        ("missing", |file| {
            file.edit_entry(|_, _| Vec::new());
            "has no entry"
        }),
        ("repeated", |file| {
            file.edit_entry(|entry, _| vec![entry, entry]);
            "has more than one entry"
        }),
    ];
    with_damage(cases, |db, table, problem| {
        assert_eq!(db.text(&format!("SELECT nirtree_verify('{}')", table.index())), "");
        let found = findings(&mut db.client, table).unwrap();
        assert!(found.len() == 1 && found[0].contains(problem), "{found:?}");
    });
}

#[test]
fn heapallindexed_leaves_an_index_without_dimensions_as_it_is() {
    let server = Server::start(&[]);
    let mut db = server.session();
    for method in METHODS {
        // An index that is not ready misses inserts.
        let set_ready = |to| {
            format!("UPDATE pg_index SET indisready = {to} WHERE indexrelid = 't_p'::regclass")
        };
        db.execute(&format!(
            "CREATE TABLE t (p ndpoint); CREATE INDEX t_p ON t USING {method} (p)"
        ));
        for step in [&set_ready(false), "INSERT INTO t VALUES ('(1,2)')", &set_ready(true)] {
            db.execute(step);
        }
        let found = db.text("SELECT * FROM nirtree_verify('t_p', true)");
        assert_eq!(found, "1|table row (0,1) has no entry with its key");
        // This fails if the row has given the index its dimensions.
        db.execute("INSERT INTO t VALUES ('(1,2,3)'); DROP TABLE t");
    }
}
