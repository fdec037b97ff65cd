//! States that only a standby's readers can see.

use nirtree_geometry::Form;
use nirtree_pages::{KEYLESS_ROOT, META, MemoryStore, Meta, Method, RowId, Store};

use crate::data::{Data, Keys};
use crate::model::{Model, column};

/// Replay holds no lock between the record that takes a stamp and the split that uses it.
#[test]
fn a_split_replayed_behind_the_verifier_is_no_finding() {
    let column = column(Form::Point, 2);
    let mut model = Model::new(MemoryStore::new(1024), Method::RrStar, column, false);
    let mut keys = Keys::new(Data::Uniform, column, 1);
    model.load((0..200).map(|_| (Some(keys.next()), Vec::new())), 1.0, usize::MAX);
    let (store, index) = (&model.store, model.index());
    let clock = Meta::of(&store.read(META).unwrap()).unwrap().clock;
    let set_clock =
        |to| store.commit(&mut [(&mut store.write(META).unwrap(), &Meta::set_clock(to))]);

    set_clock(clock + 1);
    let before = store.reads();
    model.assert_sound("before the split");
    let at_last_page = 2 * store.reads() - before;
    std::thread::scope(|scope| {
        let last_page = store.write(KEYLESS_ROOT).unwrap();
        let verifier = scope.spawn(|| index.verify().unwrap());
        while store.reads() < at_last_page {
            std::thread::yield_now();
        }
        set_clock(clock);
        let pages = store.block_count();
        for offset in (1..).take_while(|_| store.block_count() == pages) {
            index.insert(Some(&keys.next()), RowId { block: 99, offset }, &[]).unwrap();
        }
        drop(last_page);
        assert_eq!(verifier.join().unwrap(), []);
    });
}
