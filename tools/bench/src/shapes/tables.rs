//! The tables. Each has the columns `id`, `value` and `geom`, and its rows in random order.

use anyhow::Result;
use postgres::Client;

use crate::data::{places, shapes};
use crate::sql;

const POINTS: usize = 2_500_000;
/// How far a point may lie from its place along each axis, in degrees.
const JITTER: f64 = 0.1;
const LARGE_POLYGONS: usize = 1300;
const EDGES_IN_A_LINE: usize = 32;
const EDGES_IN_A_SHORT_LINE: usize = 8;
/// In degrees.
const SMALL_POLYGON_RADIUS: f64 = 0.01;

#[derive(Clone, Copy, PartialEq)]
pub enum Relation {
    Counties,
    /// The continents and islands with the most vertices.
    Large,
    /// Pieces of the borders between countries and states.
    Lines,
    /// Pieces of the same borders that are too short to get outlines.
    ShortLines,
    Places,
    /// The places, in a column that declares no type or SRID.
    PlainPlaces,
    /// Random points around the places of the United States.
    Points,
    /// An octagon around each place.
    SmallPolygons,
}

impl Relation {
    pub fn name(self) -> &'static str {
        match self {
            Self::Counties => "counties",
            Self::Large => "large_polygons",
            Self::Lines => "lines",
            Self::ShortLines => "short_lines",
            Self::Places => "places",
            Self::PlainPlaces => "plain_places",
            Self::Points => "points",
            Self::SmallPolygons => "small_polygons",
        }
    }

    fn column_type(self) -> &'static str {
        match self {
            Self::Counties => "geometry(Geometry, 4326)",
            Self::Large | Self::SmallPolygons => "geometry(Polygon, 4326)",
            Self::Lines | Self::ShortLines => "geometry(LineString, 4326)",
            Self::Places | Self::Points => "geometry(Point, 4326)",
            Self::PlainPlaces => "geometry",
        }
    }

    /// The fetched shapes that the table is made from. The others are made from the places.
    fn source(self) -> Option<&'static str> {
        match self {
            Self::Counties => Some("counties"),
            Self::Large => Some("land"),
            Self::Lines | Self::ShortLines => Some("borders"),
            Self::Places | Self::PlainPlaces | Self::Points | Self::SmallPolygons => None,
        }
    }

    /// Selects `geom` from the table `source`. Engines may disagree on invalid shapes, so it has none.
    fn shapes_query(self, one_in: usize) -> String {
        let place = "ST_SetSRID(p::geometry, 4326)";
        let places = format!("SELECT {place} AS geom FROM source WHERE id % {one_in} = 0");
        match self {
            Self::Counties => "SELECT geom FROM source WHERE ST_IsValid(geom, 0)".to_owned(),
            Self::Large => format!(
                "SELECT geom FROM source WHERE ST_IsValid(geom, 0)
                 ORDER BY ST_NPoints(geom) DESC, id LIMIT {LARGE_POLYGONS}"
            ),
            Self::Lines => pieces_query(EDGES_IN_A_LINE),
            Self::ShortLines => pieces_query(EDGES_IN_A_SHORT_LINE),
            Self::Places | Self::PlainPlaces => places,
            Self::Points => format!(
                "WITH us AS (SELECT lon, lat, row_number() OVER (ORDER BY id) - 1 AS n
                             FROM source WHERE country = 'US')
                 SELECT ST_SetSRID(ST_MakePoint(lon + {JITTER} * (2 * random() - 1),
                                                lat + {JITTER} * (2 * random() - 1)), 4326) AS geom
                 FROM us, generate_series(n, {} - 1, (SELECT count(*) FROM us))",
                POINTS / one_in
            ),
            Self::SmallPolygons => {
                format!(
                    "SELECT ST_Buffer(geom, {SMALL_POLYGON_RADIUS}, 2) AS geom FROM ({places}) p"
                )
            }
        }
    }

    /// Makes the table: all-visible, analysed and in the cache. Of the places and of what is made
    /// from them, it keeps one row in `one_in`.
    pub fn create(self, client: &mut Client, seed: u64, one_in: usize) -> Result<()> {
        match self.source() {
            Some(name) => shapes::load(client, "source", shapes::fetch(name)?)?,
            None => places::load(client, "source")?,
        };
        let (name, column_type) = (self.name(), self.column_type());
        client.batch_execute(&format!(
            "SELECT setseed(hashtext('{seed}') / 2.0 ^ 31);
             CREATE TABLE {name} (id int, value int, geom {column_type});
             INSERT INTO {name}
             SELECT row_number() OVER (), floor(1000 * random()), geom
             FROM (SELECT geom FROM ({}) shapes ORDER BY random()) shuffled;
             DROP TABLE source",
            self.shapes_query(one_in)
        ))?;
        sql::vacuum_and_prewarm(client, name)
    }

    /// The table's name, its rows, and their mean and greatest number of vertices.
    pub fn describe(self, client: &mut Client) -> Result<[String; 4]> {
        let name = self.name();
        let row = client.query_one(
            &format!(
                "SELECT count(*)::text, round(avg(n))::text, max(n)::text
                 FROM {name}, ST_NPoints(geom) n"
            ),
            &[],
        )?;
        Ok([format!("`{name}`"), row.get(0), row.get(1), row.get(2)])
    }
}

/// Cuts the lines of the table `source` into pieces of at most so many edges.
fn pieces_query(edges: usize) -> String {
    format!(
        "WITH borders AS MATERIALIZED (
             SELECT ARRAY(SELECT (ST_DumpPoints(geom)).geom) AS vertices FROM source)
         SELECT geom
         FROM borders, generate_series(1, cardinality(vertices) - 1, {edges}) i,
              ST_MakeLine(vertices[i : i + {edges}]) geom
         WHERE ST_IsValid(geom, 0)"
    )
}
