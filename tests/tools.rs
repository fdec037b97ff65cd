//! The recipes of `docs/tools.md`, each with its real tool. `make test-tools` installs those.

use std::fmt::Write;
use std::fs;
use std::path::PathBuf;

use nirtree_cluster::run;

use crate::support::{Db, checkout, shared_cluster, wait_until};

const ROADS: usize = 3000;
const WINDOW: &str = "geom && ST_MakeEnvelope(5, 52.3, 5.05, 52.35, 4326)";

/// The two ends of a road. Most lie in a grid, and the first is far from it.
fn road(n: usize) -> [[f64; 2]; 2] {
    let in_grid = [4.8 + (n % 60) as f64 / 100.0, 52.1 + (n / 60) as f64 / 100.0];
    let [x, y] = if n == 0 { [-68.0, 12.0] } else { in_grid };
    [[x, y], [x + 0.004, y + 0.003]]
}

/// A user's directory, with `roads.geojson` in it, and their database.
struct Project {
    dir: PathBuf,
    db: Db,
}

impl Project {
    fn new() -> Self {
        let mut db = Db::new();
        db.execute("CREATE EXTENSION nirtree_postgis CASCADE");
        let project = Self { dir: shared_cluster().dir().join(&db.name), db };
        let feature = |n| {
            let line = format!(r#"{{"type": "LineString", "coordinates": {:?}}}"#, road(n));
            format!(r#"{{"type": "Feature", "properties": {{"number": {n}}}, "geometry": {line}}}"#)
        };
        let features = Vec::from_iter((0..ROADS).map(feature)).join(",\n");
        let collection = format!(r#"{{"type": "FeatureCollection", "features": [{features}]}}"#);
        project.write("roads.geojson", &collection);
        project
    }

    fn write(&self, name: &str, text: &str) {
        let path = self.dir.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    #[track_caller]
    fn shell(&self, commands: &str) -> String {
        let mut shell = shared_cluster().client_program("/bin/bash", &self.db.name);
        shell.current_dir(&self.dir).env("PYTHONDONTWRITEBYTECODE", "1");
        run(shell.args(["-euxo", "pipefail", "-c", commands])).unwrap_or_else(|e| panic!("{e}"))
    }

    /// Writes the files of a recipe. The first line of each is a comment with its name.
    fn write_files(&self, heading: &str) {
        for (language, code) in blocks(heading) {
            if language != "sh" && language != "sql" {
                self.write(code.lines().next().unwrap().split_once(' ').unwrap().1, &code);
            }
        }
    }

    /// Does all that a recipe says, and gives the output of its commands.
    #[track_caller]
    fn follow(&mut self, heading: &str) -> String {
        self.write_files(heading);
        let mut output = String::new();
        for (language, code) in blocks(heading) {
            match language.as_str() {
                "sh" => output += &self.shell(&code),
                "sql" => self.db.execute(&code),
                _ => {}
            }
        }
        output
    }

    /// Fills the table that a first migration has made with a GiST index.
    fn fill_migrated_table(&mut self) {
        self.shell("ogr2ogr -append -f PostgreSQL PG: roads.geojson -nln roads");
        assert_eq!(self.spatial_indexes(), "gist|f");
    }

    /// The method of each, and whether it is partial.
    fn spatial_indexes(&mut self) -> String {
        self.db.text(
            "SELECT amname, indpred IS NOT NULL
             FROM pg_index JOIN pg_class c ON c.oid = indexrelid JOIN pg_am a ON a.oid = relam
             WHERE indrelid = 'roads'::regclass AND amname <> 'btree' ORDER BY 1, 2",
        )
    }

    /// Checks that our index has all roads, and that the only GiST index is the extent's.
    #[track_caller]
    fn assert_switched(&mut self) {
        assert_eq!(self.spatial_indexes(), "gist|t\nnirtree|f");
        let db = &mut self.db;
        assert_eq!(db.text("SELECT count(*) FROM roads"), ROADS.to_string());
        db.assert_searches(&format!("SELECT ST_AsText(geom) FROM roads WHERE {WINDOW} ORDER BY 1"));
        assert_eq!(db.text("SELECT ST_XMin(ST_EstimatedExtent('roads', 'geom'))"), "-68");
    }
}

/// The language and the code of each block under a heading.
fn blocks(heading: &str) -> Vec<(String, String)> {
    let page = fs::read_to_string(checkout().join("docs/tools.md")).unwrap();
    let section = page.split("\n## ").find(|section| section.lines().next() == Some(heading));
    let blocks = section.expect("the page has this heading").split("```").skip(1).step_by(2);
    let blocks = blocks.map(|block| block.split_once('\n').expect("a fence ends its line"));
    blocks.map(|(language, code)| (language.to_owned(), code.to_owned())).collect()
}

#[test]
#[ignore = "needs the tool: `make test-tools` runs it"]
fn ogr2ogr_loads_a_layer_and_ogrinfo_finds_its_bounds() {
    let mut project = Project::new();
    project.follow("ogr2ogr");
    project.assert_switched();
    let summary = project.shell("ogrinfo -so PG: roads");
    assert!(summary.contains("Extent: (-68.000000, 12.000000)"), "{summary}");
}

#[test]
#[ignore = "needs the tool: `make test-tools` runs it"]
fn shp2pgsql_loads_a_layer() {
    let mut project = Project::new();
    project.shell("ogr2ogr roads.shp roads.geojson");
    project.follow("shp2pgsql");
    project.assert_switched();
}

#[test]
#[ignore = "needs the tool: `make test-tools` runs it"]
fn osm2pgsql_builds_the_index_of_its_style() {
    let mut project = Project::new();
    let mut osm = String::from("<osm version='0.6'>\n");
    for (id, [x, y]) in (1..).zip((0..ROADS).flat_map(road)) {
        writeln!(osm, "<node id='{id}' lon='{x:.7}' lat='{y:.7}'/>").unwrap();
    }
    for id in 1..=ROADS {
        let ends = format!("<nd ref='{}'/><nd ref='{}'/>", 2 * id - 1, 2 * id);
        writeln!(osm, "<way id='{id}'>{ends}<tag k='highway' v='track'/></way>").unwrap();
    }
    project.write("roads.osm", &(osm + "</osm>"));
    let output = project.follow("osm2pgsql");
    assert!(!output.contains("DROP INDEX"), "the switch had an index to replace: {output}");
    project.assert_switched();
}

#[test]
#[ignore = "needs the tool: `make test-tools` runs it"]
fn geopandas_loads_a_layer_and_switches_it() {
    let mut project = Project::new();
    project.follow("GeoPandas");
    project.assert_switched();
}

/// A project whose first migration has made the usual GiST index.
fn alembic_project() -> Project {
    let mut project = Project::new();
    project.shell("alembic init migrations");
    project.write_files("GeoAlchemy2 and Alembic");
    project.shell(
        "sed -i '/__table_args__/d; s/, spatial_index=False//' models.py
         alembic revision --autogenerate -m Start; alembic upgrade head",
    );
    project.fill_migrated_table();
    project
}

#[test]
#[ignore = "needs the tool: `make test-tools` runs it"]
fn alembic_keeps_gist_if_the_new_index_has_the_old_name() {
    let mut project = alembic_project();
    project.write_files("GeoAlchemy2 and Alembic");
    project.shell(
        "sed -i 's/roads_geom_nirtree/idx_roads_geom/' models.py
         alembic revision --autogenerate -m Same; alembic upgrade head",
    );
    assert_eq!(project.spatial_indexes(), "gist|f");
}

#[test]
#[ignore = "needs the tool: `make test-tools` runs it"]
fn alembic_migrates_from_gist_and_then_finds_nothing_to_undo() {
    let mut project = alembic_project();
    let output = project.follow("GeoAlchemy2 and Alembic");
    assert!(!output.contains("DROP INDEX"), "the switch had an index to replace: {output}");
    project.assert_switched();
}

/// As [`alembic_project`].
fn django_project() -> Project {
    let mut project = Project::new();
    project.shell("django-admin startproject config .; python manage.py startapp maps");
    let database = format!(
        "'ENGINE': 'django.contrib.gis.db.backends.postgis', 'NAME': '{}'",
        project.db.name
    );
    project.write(
        "config/settings.py",
        &format!("INSTALLED_APPS = ['maps']\nSECRET_KEY = 'test'\nDATABASES = {{'default': {{{database}}}}}\n"),
    );
    project.write_files("GeoDjango");
    project.shell(
        "sed -i '/indexes = /d; s/spatial_index=False//' maps/models.py
         python manage.py makemigrations; python manage.py migrate",
    );
    project.fill_migrated_table();
    project
}

#[test]
#[ignore = "needs the tool: `make test-tools` runs it"]
fn django_builds_gist_for_an_index_that_is_given_fields() {
    let mut project = django_project();
    project.write_files("GeoDjango");
    project.shell(
        r#"sed -i 's/models.F("geom")/fields=["geom"]/' maps/models.py
           python manage.py makemigrations; python manage.py migrate"#,
    );
    let index = "SELECT indexdef FROM pg_indexes WHERE indexname = 'roads_geom_nirtree'";
    assert!(project.db.text(index).contains("USING gist"));
}

#[test]
#[ignore = "needs the tool: `make test-tools` runs it"]
fn django_migrates_from_gist_and_searches_the_new_index() {
    let mut project = django_project();
    let output = project.follow("GeoDjango");
    assert!(!output.contains("DROP INDEX"), "the switch had an index to replace: {output}");
    project.assert_switched();
    let plan = project.shell(
        r#"python manage.py shell -c "from maps.models import Road
print(Road.objects.filter(geom__intersects='POLYGON((5 52.3, 5.05 52.3, 5 52.35, 5 52.3))').explain())""#,
    );
    assert!(plan.contains("roads_geom_nirtree") && plan.contains("#&&"), "{plan}");
}

#[test]
#[ignore = "needs the tool: `make test-tools` runs it"]
fn a_vector_tile_has_the_roads_in_its_box_from_the_index() {
    let mut project = Project::new();
    project.follow("ogr2ogr");
    let summary = project.follow("Vector tiles");
    let db = &mut project.db;
    let expected: i64 = db.value(
        "SELECT count(*) FROM roads WHERE ST_Intersects(ST_Transform(geom, 3857), ST_TileEnvelope(12, 2105, 1346))",
    );
    assert!(
        expected > 20 && summary.contains(&format!("Feature Count: {expected}\n")),
        "{summary}"
    );
    let scans =
        "SELECT idx_scan > 0 FROM pg_stat_user_indexes WHERE indexrelname = 'roads_geom_idx'";
    wait_until("the tile's search of the index is counted", || db.value(scans));
}
