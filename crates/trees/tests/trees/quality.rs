//! The shape of trees with full-sized pages, counted in pages.

use nirtree_geometry::Form;
use nirtree_pages::{MemoryStore, Store};

use crate::data::{Data, Keys};
use crate::model::{METHODS, Model, column, exactly};

#[test]
fn survey() {
    for dims in [2u8, 3, 9, 16] {
        for data in Data::ALL {
            for method in METHODS {
                let column = column(Form::Point, dims);
                let mut model = Model::new(MemoryStore::new(8192), method, column, false);
                let mut keys = Keys::new(data, column, 1);
                let n = if dims == 2 { 400_000 } else { 100_000 };
                let t = std::time::Instant::now();
                for _ in 0..n {
                    model.insert((Some(keys.next()), vec![]));
                }
                let t = t.elapsed().as_secs_f64() * 1e6 / n as f64;
                model.assert_sound("");
                let s = model.keyed().stats().unwrap();
                let mut c: Vec<u64> = model
                    .rows
                    .values()
                    .step_by(n / 500)
                    .map(|r| model.cost(&exactly(r.0.as_ref().unwrap())))
                    .collect();
                c.sort();
                println!(
                    "{dims} {data:?} {method:?}: {t:.1}us {:.1}B h{} fill {:.2} {:.2} rects {:.2} cost p25 {} mean {:.2}",
                    model.store.block_count() as f64 * 8192.0 / n as f64,
                    s.len(),
                    s[0].fill,
                    s[1].fill,
                    s[0].rects_per_region.unwrap(),
                    c[125],
                    c.iter().sum::<u64>() as f64 / c.len() as f64
                );
            }
        }
    }
}
