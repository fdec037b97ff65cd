//! The papers' algorithms, as shipped, on examples small enough to check by hand.
//!
//! Coordinates are integers, so the code next to 4 is 5. A rectangle is
//! `[left, bottom, right, top]`, and holds its edges.

use nirtree_geometry::{Column, Form, Frame, Interval, Line, Number, Polygon, Rect, Space};
use nirtree_kernels::Kernel;
use nirtree_pages::{
    BlockNumber, Content, Entries, Entry, Header, Image, InnerView, Layout, Method, Node, Page,
    ROOT, RowId, Slot, Slots,
};

use super::{Division, Growth, GrowthRequest, nir, of};

type Edges = [i64; 4];

const EVERYWHERE: Edges = [-100, -100, 100, 100];

fn layout() -> Layout {
    let column = Column { form: Form::Point, number: Number::Integer, dims: 2 };
    Layout::new(8192, Space::new(&[column], false).unwrap(), Default::default(), false).unwrap()
}

fn rect([left, bottom, right, top]: Edges) -> Rect {
    [Interval { lo: left, hi: right }, Interval { lo: bottom, hi: top }].into_iter().collect()
}

fn edges(rect: &Rect) -> Edges {
    [rect[0].lo, rect[1].lo, rect[0].hi, rect[1].hi]
}

fn polygon(rects: &[Edges]) -> Polygon {
    rects.iter().copied().map(rect).collect()
}

/// An inner node in which each child has the rectangles beside its number.
fn inner_node(slots: impl IntoIterator<Item = (BlockNumber, Edges)>) -> Node {
    let slots = slots.into_iter().map(|(child, edges)| Slot::new(rect(edges), child));
    let content = Content::Inner(Slots(slots.collect()));
    Node::new(&layout().space, Header::new(1, 0), content, &polygon(&[EVERYWHERE]))
}

mod fragment {
    use super::*;

    /// The fragment of a square of side 10 that holds a point.
    fn fragment(obstacle: Edges, [x, y]: [i64; 2]) -> Option<Edges> {
        let (space, square) = (layout().space, rect([0, 0, 10, 10]));
        let frame = Frame::around(&space, [&square].into_iter());
        let piece = nir::polygon::fragment(&frame, &square, &rect(obstacle), &rect([x, y, x, y]));
        piece.as_ref().map(edges)
    }

    #[test]
    fn the_ceiling_or_floor_with_the_key_stops_one_code_short_of_the_obstacle() {
        let obstacle = [4, 6, 7, 8];
        assert_eq!(fragment(obstacle, [1, 7]), Some([0, 0, 3, 10]));
        assert_eq!(fragment(obstacle, [9, 7]), Some([8, 0, 10, 10]));
        assert_eq!(fragment(obstacle, [5, 1]), Some([0, 0, 10, 5]));
        assert_eq!(fragment(obstacle, [5, 9]), Some([0, 9, 10, 10]));
    }

    #[test]
    fn a_key_beyond_a_corner_gets_the_larger_of_its_two_fragments() {
        // To the right of the obstacle is an area of 20, below it 50, and above it 10.
        let obstacle = [4, 6, 7, 8];
        assert_eq!(fragment(obstacle, [9, 1]), Some([0, 0, 10, 5]));
        assert_eq!(fragment(obstacle, [9, 9]), Some([8, 0, 10, 10]));
    }

    #[test]
    fn a_key_inside_the_obstacle_or_on_its_edge_has_no_fragment() {
        assert_eq!(fragment([4, 6, 7, 8], [5, 7]), None);
        assert_eq!(fragment([4, 6, 7, 8], [7, 8]), None);
    }
}

mod refine {
    use super::*;

    /// Their bounding box adds the corner from (3, 3) to (8, 8).
    const L_SHAPE: [Edges; 2] = [[0, 0, 2, 8], [3, 0, 8, 2]];

    fn refine(region: &[Edges], siblings: &[Edges], parent: &[Edges]) -> Vec<Edges> {
        let siblings = polygon(siblings);
        let siblings: Vec<&Rect> = siblings.rects.iter().collect();
        let refined = of(Method::Nir).refine(polygon(region), &siblings, &polygon(parent));
        refined.rects.iter().map(edges).collect()
    }

    #[test]
    fn the_three_patterns_of_figure_4_3_each_become_one_rectangle() {
        let line_on_the_edge = [[0, 0, 8, 4], [2, 4, 6, 4]];
        let one_inside_another = [[0, 0, 8, 4], [1, 1, 3, 3]];
        let row = [[0, 0, 2, 4], [6, 0, 8, 4], [3, 0, 5, 4]];
        for region in [&line_on_the_edge[..], &one_inside_another, &row] {
            assert_eq!(refine(region, &[[0, 5, 8, 9]], &[EVERYWHERE]), [[0, 0, 8, 4]]);
        }
    }

    #[test]
    fn two_rectangles_become_their_bounding_box_if_no_sibling_is_in_it() {
        assert_eq!(refine(&L_SHAPE, &[[9, 3, 12, 8]], &[EVERYWHERE]), [[0, 0, 8, 8]]);
    }

    #[test]
    fn a_sibling_with_one_point_in_the_bounding_box_keeps_them_apart() {
        assert_eq!(refine(&L_SHAPE, &[[8, 8, 12, 12]], &[EVERYWHERE]), L_SHAPE);
    }

    #[test]
    fn a_row_that_spans_two_of_the_parents_rectangles_stays_apart() {
        let row = [[0, 0, 4, 4], [5, 0, 8, 4]];
        assert_eq!(refine(&row, &[], &[[0, 0, 4, 9], [5, 0, 9, 4]]), row);
    }

    #[test]
    fn a_bounding_box_may_not_take_only_a_part_of_a_third_rectangle() {
        // Only the box of the first two is clear of the sibling, and it holds the third's corner.
        let region = [L_SHAPE[0], L_SHAPE[1], [6, 6, 12, 12]];
        assert_eq!(refine(&region, &[[10, 0, 12, 4]], &[EVERYWHERE]), region);
    }
}

mod partition {
    use super::*;

    fn partition(node: &Node, region: &[Edges]) -> Option<Line> {
        match of(Method::Nir).split(&layout().space, node, &polygon(region)) {
            Division::Along(line) => Some(line),
            Division::Groups(_) => None,
        }
    }

    /// A leaf, as a build leaves it, with points in the order of their insertion.
    fn leaf(points: impl IntoIterator<Item = [i64; 2]>) -> Node {
        let (layout, row) = (layout(), RowId { block: 0, offset: 1 }.into());
        let mut entries = Entries::new(&layout);
        points.into_iter().for_each(|key| entries.push(Entry { key: &key, row, payload: &[] }));
        Node { content: Content::Leaf(entries), ..Node::empty_leaf(&layout) }
    }

    fn after_x(last_left: i64) -> Option<Line> {
        Some(Line { axis: 0, last_left })
    }

    #[test]
    fn a_leaf_is_cut_at_the_median_and_not_at_the_mean() {
        let node = leaf([3, 99, 0, 6, 1, 5, 2, 4].map(|x| [x, 0]));
        assert_eq!(partition(&node, &[EVERYWHERE]), after_x(3));
    }

    #[test]
    fn a_leaf_is_cut_on_the_axis_of_highest_variance_and_not_the_longest() {
        // The variance is about 16 in x, over a length of 12, and 25 in y, over a length of 10.
        let node = leaf([[12, 0], [0, 10], [0, 0], [0, 10], [0, 0], [0, 10], [0, 0], [0, 10]]);
        assert_eq!(partition(&node, &[EVERYWHERE]), Some(Line { axis: 1, last_left: 9 }));
    }

    #[test]
    fn points_that_arrive_in_order_leave_nine_tenths_behind() {
        assert_eq!(partition(&leaf((0..20).map(|x| [x, 0])), &[EVERYWHERE]), after_x(17));
        assert_eq!(partition(&leaf((0..20).rev().map(|x| [x, 0])), &[EVERYWHERE]), after_x(1));
    }

    #[test]
    fn a_leaf_is_cut_between_its_rectangles_if_that_about_halves_it() {
        let node = leaf([8, 1, 16, 2, 0, 18, 3, 14, 10, 12].map(|x| [x, 0]));
        // Four of the ten points lie in the first rectangle, and then only two.
        assert_eq!(partition(&node, &[[0, 0, 4, 9], [5, 0, 20, 2]]), after_x(4));
        assert_eq!(partition(&node, &[[0, 0, 1, 9], [2, 0, 20, 2]]), after_x(9));
    }

    #[test]
    fn a_leaf_made_by_a_split_is_cut_at_the_widest_gap_near_the_median() {
        let built = leaf([9, 1, 12, 2, 8, 0, 13, 3, 11, 4, 10].map(|x| [x, 0]));
        assert_eq!(partition(&built, &[EVERYWHERE]), after_x(8));
        let split_off = Node { header: Header::new(0, 1), ..built };
        assert_eq!(partition(&split_off, &[EVERYWHERE]), after_x(4));
    }

    #[test]
    fn an_inner_node_is_cut_beside_the_column_that_the_mean_runs_through() {
        let columns = [0, 10, 20].into_iter().flat_map(|x| [[x, 0, x + 9, 4], [x, 5, x + 9, 9]]);
        assert_eq!(partition(&inner_node((10..).zip(columns)), &[EVERYWHERE]), after_x(9));
    }

    #[test]
    fn an_even_division_yields_to_one_that_spares_a_child_a_downward_split() {
        let row = |children: [BlockNumber; 4]| {
            inner_node(children.into_iter().zip([0, 10, 20, 30].map(|x| [x, 0, x + 9, 9])))
        };
        assert_eq!(partition(&row([10, 11, 12, 13]), &[EVERYWHERE]), after_x(19));
        assert_eq!(partition(&row([10, 11, 11, 13]), &[EVERYWHERE]), after_x(9));
    }

    #[test]
    fn rectangles_that_overlap_have_no_line_between_them() {
        let node = inner_node([(10, [0, 0, 5, 5]), (11, [5, 5, 9, 9])]);
        assert_eq!(partition(&node, &[EVERYWHERE]), None);
    }
}

/// The key is at (0, 0). Boxes are listed by the perimeter that it adds to them, the least first.
mod check_comp {
    use super::*;

    /// To take the key, it grows by 1 upwards and by 1 to the right.
    const FIRST: Edges = [-9, -9, -1, -1];

    struct RootPage(Image);

    impl Page for RootPage {
        fn block(&self) -> BlockNumber {
            ROOT
        }

        fn bytes(&self) -> &[u8] {
            self.0.bytes()
        }
    }

    /// The box that the RR*-Tree enlarges.
    fn chosen(boxes: &[Edges]) -> Edges {
        let (layout, key, bounds) = (&layout(), &rect([0; 4]), &rect(EVERYWHERE));
        let page = RootPage(inner_node((10..).zip(boxes.iter().copied())).image(layout));
        let node = InnerView::new(layout, &page).unwrap();
        let request = GrowthRequest { layout, kernel: Kernel::SCALAR, node, key, bounds };
        let Growth::Enlarge { slot, .. } = of(Method::RrStar).grow(&request) else {
            panic!("the RR*-Tree only enlarges boxes")
        };
        edges(&request.node.rect(slot))
    }

    #[test]
    fn a_box_that_adds_no_overlap_is_preferred_to_one_that_adds_less_perimeter() {
        // FIRST would overlap it by 1.
        let second = [-1, -4, 4, -3];
        assert_eq!(chosen(&[FIRST, second]), second);
    }

    #[test]
    fn the_search_goes_depth_first() {
        // FIRST would overlap the second and the fourth, and the second would overlap the third.
        // Neither of the last two would overlap any.
        let third = [3, -2, 6, -1];
        assert_eq!(chosen(&[FIRST, [-1, -4, 4, -3], third, [-8, -1, -5, 3]]), third);
    }

    #[test]
    fn boxes_after_the_last_that_the_first_would_overlap_are_ignored() {
        // As above, less the fourth: p is 2, so the second's overlap with the third does not count.
        let second = [-1, -4, 4, -3];
        assert_eq!(chosen(&[FIRST, second, [3, -2, 6, -1]]), second);
    }

    #[test]
    fn if_every_candidate_adds_overlap_the_least_wins() {
        // FIRST would add 4 to its overlap with either. The narrow one would add 3, the wide one 9.
        let (narrow, wide) = ([-2, -8, 4, -4], [-4, -8, 4, -4]);
        assert_eq!(chosen(&[FIRST, narrow]), narrow);
        assert_eq!(chosen(&[FIRST, wide]), FIRST);
    }

    #[test]
    fn a_box_that_no_candidate_would_overlap_is_no_candidate() {
        // As in the paper's Figure 1, the second would add no overlap, but it is never reached.
        let third = [-2, -8, 4, -4];
        assert_eq!(chosen(&[FIRST, [1, 2, 5, 5], third]), third);
    }

    #[test]
    fn overlap_is_measured_by_perimeter_if_an_enlarged_box_is_flat() {
        // FIRST would touch either along an edge, which adds perimeter but no volume.
        let (flat, solid) = ([-7, 0, -3, 0], [-7, 0, -3, 1]);
        assert_eq!(chosen(&[FIRST, flat]), flat);
        assert_eq!(chosen(&[FIRST, solid]), FIRST);
    }
}
