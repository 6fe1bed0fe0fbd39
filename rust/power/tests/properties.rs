//! The diagram against brute force, on sites and weights that tie everywhere.

use dotmark_common::{Link, solve_laplacian, spatial_order};
use dotmark_power::{Control, Density, Diagram, Error, Point, Site, Triangulation, slice};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::{Rng, SeedableRng, rngs::SmallRng};
use robust::{Coord, Coord3D, orient2d, orient3d};

const ROWS: usize = 5;
const COLUMNS: usize = 7;
const SIZE: Point = [ROWS as f64, COLUMNS as f64];

fn site([x, y]: Point, weight: f64) -> Site {
    Site { position: [x, y], height: 0.5 * (x * x + y * y - weight) }
}

/// Whole-number or real sites in and around the image, sometimes on one line, at some scale.
fn sites() -> impl Strategy<Value = Vec<Site>> {
    let whole = (-2..8, -2..10, -4..5).prop_map(|(x, y, w)| [x, y, w].map(f64::from));
    let level = whole.clone().prop_map(|[x, y, _]| [x, y, 0.0]);
    let line = whole.clone().prop_map(|[x, _, w]| [x, 6.0 - x, w]);
    let real = [-2.0..8.0, -2.0..10.0, -4.0..4.0];
    let kinds = [whole.boxed(), level.boxed(), line.boxed(), real.boxed()];
    let lists = prop::strategy::Union::new(kinds.map(|kind| prop::collection::vec(kind, 1..60)));
    (lists, prop::sample::select(&[1e-9, 1e-3, 1.0, 1.0, 1e4, 1e9][..])).prop_map(
        |(list, scale)| {
            let scaled = |[x, y, w]: [f64; 3]| Site {
                position: [x * scale, y * scale],
                height: site([x, y], w).height * scale,
            };
            list.into_iter().map(scaled).collect()
        },
    )
}

fn pixels() -> impl Strategy<Value = Vec<f64>> {
    prop::collection::vec((-2..6).prop_map(|mass: i32| f64::from(mass.max(0))), ROWS * COLUMNS)
}

fn density(pixels: &[f64]) -> Density {
    Density::new(pixels, COLUMNS, &Control::default()).unwrap()
}

fn diagram<'a>(density: &'a Density, sites: &[Site]) -> Diagram<&'a Density> {
    Diagram::new(density, sites, &Control::default()).unwrap()
}

/// The part of a pixel that no other site wins, by cutting it with every one of them.
fn clipped_pixel(pixel: usize, own: Site, sites: &[Site]) -> Vec<Point> {
    let (x, y) = ((pixel / COLUMNS) as f64, (pixel % COLUMNS) as f64);
    let square = vec![[x, y], [x + 1.0, y], [x + 1.0, y + 1.0], [x, y + 1.0]];
    sites.iter().fold(square, |polygon, other| {
        let [dx, dy] = [0, 1].map(|axis| own.position[axis] - other.position[axis]);
        let lead = |[x, y]: Point| x * dx + y * dy - (own.height - other.height);
        let mut kept = Vec::new();
        for (&a, &b) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
            kept.extend((lead(a) >= 0.0).then_some(a));
            if lead(a) * lead(b) < 0.0 {
                kept.push([0, 1].map(|k| (a[k] * lead(b) - b[k] * lead(a)) / (lead(b) - lead(a))));
            }
        }
        kept
    })
}

/// The integrals of 1, x, y, x² and y², by the midpoint rule on a fan of triangles.
fn integrals(polygon: &[Point]) -> [f64; 5] {
    let mut sums = [0.0; 5];
    for pair in polygon.windows(2).skip(1) {
        let [a, b, c] = [polygon[0], pair[0], pair[1]];
        let area = 0.5 * ((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]));
        for (p, q) in [(a, b), (b, c), (c, a)] {
            let [x, y] = [0, 1].map(|k| 0.5 * (p[k] + q[k]));
            sums.iter_mut().zip([1.0, x, y, x * x, y * y]).for_each(|(s, f)| *s += f * area / 3.0);
        }
    }
    sums
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "found {found}, expected {expected}");
}

fn config() -> ProptestConfig {
    ProptestConfig { rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..Default::default() }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn triangulation_is_regular(sites in sites()) {
        let triangulation = Triangulation::new(&sites, SIZE, &Control::default()).unwrap();
        let all = triangulation.sites();
        let flat = |k: usize| Coord { x: all[k].position[0], y: all[k].position[1] };
        let raised = |k: usize| Coord3D { x: flat(k).x, y: flat(k).y, z: all[k].height };
        let mut triangles = std::collections::BTreeSet::new();
        let mut visible = 0;
        for a in 0..sites.len() {
            let ring: Vec<_> = triangulation.neighbours(a).map(|k| k as usize).collect();
            visible += usize::from(!ring.is_empty());
            for (&b, &c) in ring.iter().zip(ring.iter().cycle().skip(1)) {
                prop_assert!(orient2d(flat(a), flat(b), flat(c)) > 0.0);
                for d in 0..all.len() {
                    prop_assert!(orient3d(raised(a), raised(b), raised(c), raised(d)) <= 0.0);
                }
                triangles.insert([[a, b, c], [b, c, a], [c, a, b]].into_iter().min());
            }
        }
        // Euler's formula gives 2 × visible + 2, and at most two triangles join only ghosts.
        prop_assert!(visible > 0 && (2 * visible..=2 * visible + 2).contains(&triangles.len()));
    }

    #[test]
    fn cells_agree_with_plain_clipping(sites in sites(), pixels in pixels()) {
        let (control, density) = (Control::default(), density(&pixels));
        let diagram = diagram(&density, &sites);
        let (survey, moments) = (diagram.survey(&control)?, diagram.moments(&control)?);
        let (polygons, overlaps) = (diagram.polygons(&control)?, diagram.overlaps(&control)?);
        assert_close(survey.masses.iter().sum(), pixels.iter().sum(), 1e-10);
        for &own in &sites {
            // Of identical sites, one has the whole cell.
            let twins = (0..sites.len()).filter(|&k| sites[k] == own);
            let index = twins.max_by_key(|&k| polygons[k].len()).unwrap();
            let (mut area, mut expected) = (0.0, [0.0; 5]);
            for (pixel, mass) in pixels.iter().enumerate() {
                let part = integrals(&clipped_pixel(pixel, own, &sites));
                let sent = overlaps.iter().find(|o| (o.pixel, o.site) == (pixel, index));
                assert_close(sent.map_or(0.0, |overlap| overlap.mass), mass * part[0], 1e-10);
                area += part[0];
                expected.iter_mut().zip(part).for_each(|(sum, value)| *sum += mass * value);
            }
            assert_close(integrals(&polygons[index])[0], area, 1e-10);
            assert_close(survey.masses[index], expected[0], 1e-10);
            let found = moments[index];
            assert_close(found.mass, expected[0], 1e-10);
            for (axis, centre) in found.centroid.into_iter().enumerate() {
                assert_close(found.mass * centre, expected[1 + axis], 1e-9);
                let second = found.inertia[axis] + found.mass * centre * centre;
                assert_close(second, expected[3 + axis], 1e-8);
            }
        }
    }

    /// Where ties make the masses kink, the derivative is taken just beside the tie.
    #[test]
    fn rates_agree_with_finite_differences(sites in sites(), pixels in pixels(), seed: u64) {
        let (control, mut random) = (Control::default(), SmallRng::seed_from_u64(seed));
        let scale = sites.iter().fold(1e-12, |far: f64, site| far.max(site.position[1].abs()));
        let moves: Vec<[f64; 2]> = sites.iter().map(|_| random.random()).collect();
        let survey = |pixels: &[f64], step: f64| {
            let moved = sites.iter().zip(&moves).map(|(&site, [aside, along])| Site {
                height: site.height + scale * (1e-2 * aside + step * along),
                ..site
            });
            diagram(&density(pixels), &moved.collect::<Vec<_>>()).survey(&control).unwrap()
        };
        let mut predicted = vec![[0.0; 2]; sites.len()];
        for border in survey(&pixels, 0.0).borders {
            let [a, b] = border.sites.map(|k| k as usize);
            for (kind, rate) in [border.mass_rate, border.area_rate].into_iter().enumerate() {
                predicted[a][kind] -= scale * rate * (moves[a][1] - moves[b][1]);
                predicted[b][kind] += scale * rate * (moves[a][1] - moves[b][1]);
            }
        }
        for (kind, pixels) in [&pixels[..], &[1.0; ROWS * COLUMNS]].into_iter().enumerate() {
            let (up, down) = (survey(pixels, 1e-8).masses, survey(pixels, -1e-8).masses);
            for ((up, down), predicted) in up.iter().zip(down).zip(&predicted) {
                let rate = predicted[kind];
                assert_close((up - down) / 2e-8, rate, 1e-3 * (1.0 + rate.abs()));
            }
        }
    }

    #[test]
    fn reviving_feeds_every_distinct_site(mut sites in sites(), mut pixels in pixels()) {
        sites.sort_by(|a, b| a.position.partial_cmp(&b.position).unwrap());
        sites.dedup_by_key(|site| site.position);
        pixels[0] += 1.0;
        let total: f64 = pixels.iter().sum();
        let density = density(&pixels.iter().map(|mass| mass / total).collect::<Vec<_>>());
        let (control, demand) = (Control::default(), 1.0 / sites.len() as f64);
        let mut revived = diagram(&density, &sites);
        let mut survey = revived.survey(&control)?;
        prop_assert!(revived.revive(&mut survey, &vec![demand; sites.len()], 1 << 20, &control)?);
        let fresh = diagram(&density, revived.sites()).survey(&control)?;
        for (&kept, &mass) in survey.masses.iter().zip(&fresh.masses) {
            assert_close(kept, mass, 1e-11);
            prop_assert!(mass > 0.099 * demand);
        }
        let rates = |borders: &[dotmark_power::Border]| borders.iter().map(|b| b.area_rate).sum();
        assert_close(rates(&survey.borders), rates(&fresh.borders), 1e-9 * rates(&fresh.borders));
    }

    #[test]
    fn strips_have_their_shares(
        pixels in pixels(),
        shares in prop::collection::vec(0.01..1.0, 1..6),
    ) {
        let (density, polygon) = (density(&pixels), [[0.5, 0.0], [5.0, 2.0], [4.0, 7.0], [0.0, 5.5]]);
        let per_share = density.moments(&polygon).mass / shares.iter().sum::<f64>();
        let strips = slice(&density, &polygon, &shares, &Control::default())?;
        for ((_, moments), share) in strips.iter().zip(&shares) {
            assert_close(moments.mass, share * per_share, 1e-10);
        }
        assert_close(strips.iter().map(|s| integrals(&s.0)[0]).sum(), integrals(&polygon)[0], 1e-10);
    }

    /// The supply comes from known potentials, so every connected part balances.
    #[test]
    fn laplacian_meets_its_tolerance(
        links in prop::collection::vec((0..80u32, 1..80u32, -6.0..6.0), 0..300),
        potentials in prop::collection::vec(-1.0..1.0, 80),
    ) {
        let link = |&(a, gap, power): &(u32, u32, f64)| {
            Link { nodes: [a, (a + gap) % 80], conductance: 10f64.powf(power) }
        };
        let links: Vec<_> = links.iter().map(link).collect();
        let outflow = |potentials: &[f64]| {
            let mut net = vec![0.0; 80];
            for link in &links {
                let [a, b] = link.nodes.map(|node| node as usize);
                net[a] += link.conductance * (potentials[a] - potentials[b]);
                net[b] += link.conductance * (potentials[b] - potentials[a]);
            }
            net
        };
        let supply = outflow(&potentials);
        let found = outflow(&solve_laplacian(&links, &supply, 1e-9, &Control::default()).unwrap());
        let residual = found.iter().zip(&supply).map(|(a, b)| (a - b).abs()).sum();
        assert_close(residual, 0.0, 3e-9 * supply.iter().map(|s| s.abs()).sum::<f64>());
    }
}

fn ordered(points: &[Point]) -> Vec<Site> {
    let (x, y): (Vec<f64>, Vec<f64>) = points.iter().map(|point| (point[0], point[1])).unzip();
    let mut order: Vec<u32> = (0..points.len() as u32).collect();
    spatial_order(&[&x, &y], &mut order, &Control::default()).unwrap();
    order.into_iter().map(|index| site(points[index as usize], 0.0)).collect()
}

#[test]
fn a_cell_with_many_neighbours_is_a_disc() {
    let on_circle = |k: i32| (f64::from(k) * std::f64::consts::TAU / 50_000.0).sin_cos();
    let ring: Vec<_> =
        (0..50_000).map(on_circle).map(|(s, c)| [2.5 + 2.0 * c, 3.5 + 2.0 * s]).collect();
    let sites = [ordered(&ring), vec![site([2.5, 3.5], 0.0)]].concat();
    let survey = diagram(&density(&[1.0; 35]), &sites).survey(&Control::default()).unwrap();
    assert_close(survey.masses[50_000], std::f64::consts::PI, 1e-8);
    assert_close(survey.masses.iter().sum(), 35.0, 1e-6);
}

#[test]
fn threads_change_nothing() {
    let mut random = SmallRng::seed_from_u64(0);
    let points: Vec<_> =
        (0..20_000).map(|_| SIZE.map(|side| side * random.random::<f64>())).collect();
    let density = density(&[1.0; 35]);
    let diagram = diagram(&density, &ordered(&points));
    assert_eq!(diagram.survey(&Control::new(4, &|_| true)), diagram.survey(&Control::default()));
}

#[test]
fn sites_beyond_the_exact_range_are_refused() {
    for height in [1e71, f64::NAN, f64::NEG_INFINITY] {
        let sites = [site([1.0, 1.0], 0.0), Site { position: [2.0, 2.0], height }];
        let refused = Triangulation::new(&sites, SIZE, &Control::default()).err();
        assert_eq!(refused, Some(Error::OutOfRange(1)));
    }
}
