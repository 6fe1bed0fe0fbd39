//! Images with many pixels that are too faint for Newton's method to see.

use crate::solvers::ascent::problems::image::Image;

/// An image has voids if this share of its pixels has less than this share of the mean mass.
const MANY: f64 = 0.1;
const FAINT: f64 = 1e-3;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Voids {
    /// They are whole regions, or have no mass at all.
    Smooth,
    /// Faint pixels and heavy ones lie side by side.
    Speckled,
}

/// The most that a faint pixel has.
pub fn faint(image: &Image, total: i64) -> i64 {
    (FAINT * total as f64 / image.masses.len() as f64) as i64
}

impl Voids {
    pub fn of(images: [&Image; 2], total: i64) -> Option<Self> {
        let of_one = |image: &Image| {
            let (masses, faint) = (&image.masses, faint(image, total));
            let many = (MANY * masses.len() as f64) as usize;
            let is_edge = |pair: &&[i64]| (1..=faint).contains(&pair[0]) && pair[1] > faint;
            let is_speckled = || masses.windows(2).filter(is_edge).count() > many;
            (masses.iter().filter(|&&mass| mass <= faint).count() > many)
                .then(|| if is_speckled() { Self::Speckled } else { Self::Smooth })
        };
        images.into_iter().filter_map(of_one).max()
    }
}
