//! A rough solve of a weighted Laplace equation on a grid, by conjugate gradients and multigrid.
//!
//! It only improves a starting guess, so single precision will do.

mod field;
mod multigrid;

use multiversion::multiversion;

pub use self::field::Field;
use self::multigrid::Layer;

const MOST_STEPS: usize = 12;

/// The weights of each cell's edges to the left and upwards; zero on the border.
pub struct Laplacian {
    pub left: Field,
    pub up: Field,
    /// That of its edge to a node that stays at zero, if there are such edges.
    pub ground: Option<Field>,
}

impl Laplacian {
    /// For the cells of one plane: the weights to the left and to the right.
    #[inline(always)]
    fn across(&self, plane: usize) -> [&[f32]; 2] {
        [self.left.shifted(plane, 0), self.left.shifted(1 - plane, plane as isize)]
    }
}

/// Its memory serves one equation after another.
pub struct Solver {
    levels: Vec<Layer>,
    direction: Field,
    image: Field,
    pub solution: Field,
}

impl Solver {
    pub fn new(height: usize, width: usize, is_grounded: bool) -> Self {
        let [direction, image, solution] = [(); 3].map(|()| Field::zeros(height, width));
        Self { levels: multigrid::levels(height, width, is_grounded), direction, image, solution }
    }

    /// The weights and the load, to be filled in. A solve uses the load up.
    pub fn equation(&mut self) -> (&mut Laplacian, &mut Field) {
        let Layer { laplacian, load, .. } = &mut self.levels[0];
        (laplacian, load)
    }

    pub fn laplacian(&self) -> &Laplacian {
        &self.levels[0].laplacian
    }

    /// The standard deviation of the solution, where the cells with heavy edges count most.
    pub fn spread(&self) -> f32 {
        self.solution.spread(&self.levels[0].laplacian.left)
    }

    /// The product of the solution and the load that has been filled in since.
    pub fn slope(&self) -> f32 {
        self.levels[0].load.dot(&self.solution)
    }

    /// Returns the energy of the solution: its product with the load. It ends with the first step
    /// that adds less than the share `tolerance` to that.
    pub fn solve(&mut self, tolerance: f32) -> f32 {
        multigrid::prepare(&mut self.levels, &mut self.image);
        self.solution.clear();
        self.direction.clear();
        let (mut previous, mut energy) = (f32::INFINITY, 0.0);
        for _ in 0..MOST_STEPS {
            multigrid::cycle(&mut self.levels, &mut self.image);
            let Layer { laplacian, load, x, .. } = &mut self.levels[0];
            let progress = load.dot(x);
            self.direction.combine(progress / previous, x, 1.0);
            apply(laplacian, &self.direction, &mut self.image);
            let length = progress / self.direction.dot(&self.image);
            if !(length > 0.0 && progress > 0.0 && (length * progress).is_finite()) {
                break;
            }
            self.solution.combine(1.0, &self.direction, length);
            energy += length * progress;
            if length * progress < tolerance * energy {
                break;
            }
            load.combine(1.0, &self.image, -length);
            previous = progress;
        }
        energy
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn apply(laplacian: &Laplacian, x: &Field, image: &mut Field) {
    let (stride, count) = (x.stride, x.height * x.stride);
    for plane in 0..2 {
        let ([left, right], [before, after]) = (laplacian.across(plane), x.beside(plane));
        let [up, down] = [0, stride as isize].map(|offset| laplacian.up.shifted(plane, offset));
        let [here, above, below] = [0, -1, 1].map(|rows| x.shifted(plane, rows * stride as isize));
        let (left, right, up, down) =
            (&left[..count], &right[..count], &up[..count], &down[..count]);
        let (here, before, after, above, below) =
            (&here[..count], &before[..count], &after[..count], &above[..count], &below[..count]);
        let image = &mut image.plane_mut(plane)[..count];
        for k in 0..count {
            image[k] = left[k] * (here[k] - before[k])
                + right[k] * (here[k] - after[k])
                + up[k] * (here[k] - above[k])
                + down[k] * (here[k] - below[k]);
        }
        if let Some(ground) = &laplacian.ground {
            image
                .iter_mut()
                .zip(ground.shifted(plane, 0))
                .zip(here)
                .for_each(|((own, weight), x)| *own += weight * x);
        }
    }
}
